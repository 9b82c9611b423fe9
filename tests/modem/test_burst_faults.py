import subprocess
import sys

import numpy as np
import pytest
from gnuradio.rateless.channel.impairments import Impairments
from modem_rig import demodulate, error_power, gaussian, make_packets, modulate, through, worth_db

SENT = make_packets(60, per_burst=20)
CHANNEL = Impairments(15, carrier_offset=0.02, clock_offset_ppm=20)


@pytest.fixture(scope="module")
def bursts():
    return modulate(SENT)


def sequences(heard):
    return [packet.sequence for packet in heard.packets]


def assert_honest(heard):
    """No packet is much worse than its tags say, as one that is would poison its message."""
    assert all(error_power(packet, SENT) < 3 * packet.noise_var for packet in heard.packets)


@pytest.mark.parametrize("count", [1, 7, 150, 272, 1360, 4096])
def test_dropped_samples_cost_only_their_own_frames(bursts, count):
    samples = through(CHANNEL, bursts)
    heard = demodulate(np.delete(samples, np.s_[57_000 : 57_000 + count]))
    unharmed = [p for p in heard.packets if error_power(p, SENT) < 0.04 and p.gain.real > 0.95]
    assert len(unharmed) >= len(SENT) - 3 - count // 1750  # a packet has that many samples
    assert_honest(heard)


@pytest.mark.parametrize("count", [51, 213, 264, 292, 500, 16384, -100])
@pytest.mark.parametrize(("snr_db", "advice"), [(-4, 0), (5, 30), (20, 31)])
def test_the_timing_is_found_again_even_where_the_pilots_look_right(snr_db, advice, count):
    sent = make_packets(56, advice=advice)
    whole = through(Impairments(snr_db, 0.02, 20), modulate(sent))
    broken = np.r_[whole[:40_000], np.zeros(max(-count, 0)), whole[40_000 + max(count, 0) :]]
    before, after = (
        np.log1p(10 ** (worth_db(demodulate(samples), sent) / 10)) for samples in (whole, broken)
    )
    assert after / before > 0.94 - abs(count) / (len(whole) - 6000)


def test_a_drop_of_exactly_one_burst_does_not_pass_one_for_the_other(bursts):
    (other,) = modulate(make_packets(20, seed=1))
    assert len(other) == len(bursts[0])
    heard = demodulate(through(CHANNEL, [bursts[0][:20_000], other[20_000:]], gap=0))
    assert [packet.sequence for packet in heard.packets if abs(packet.gain) > 0.5] == [*range(9)]
    assert heard.events("burst")[0]["snr_db"] == pytest.approx(15, abs=3)
    assert_honest(heard)


@pytest.mark.parametrize("kept", [500, 1904, 2500, 5000, 20_000])
@pytest.mark.parametrize("gap", [0, 40_000])
def test_a_burst_cut_short_does_not_hide_the_next(bursts, kept, gap):
    heard = demodulate(through(CHANNEL, [bursts[0][:kept], bursts[1]], gap))
    assert set(sequences(heard)) >= {*range((kept - 6000) // 1640), *range(20, 40)}
    assert sequences(heard) == sorted(sequences(heard))
    assert_honest(heard)


def test_a_recording_that_ends_within_a_burst_gives_what_it_holds(bursts):
    heard = demodulate(bursts[0][:20_000])
    assert sequences(heard) == list(range(9))
    assert heard.events("burst")[0]["lost_packets"] == 11


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e38, 30])
def test_a_wild_sample_costs_only_its_own_packet(bursts, value):
    samples = through(CHANNEL, bursts)
    samples[20_100] = value
    heard = demodulate(samples)
    assert sum(error_power(packet, SENT) < 0.04 for packet in heard.packets) >= 58
    assert_honest(heard)


def test_a_leap_in_level_within_a_burst_leaves_every_figure_finite(bursts):
    heard = demodulate(np.r_[1e-12 * bursts[0][:20_000], 1e11 * bursts[0][20_000:]])
    (status,) = heard.events("burst")
    assert np.isfinite([status["snr_db"], status["carrier_offset"]]).all()
    assert all(np.isfinite(packet.symbols).all() for packet in heard.packets)


def test_another_link_is_reported_and_not_delivered(bursts):
    (other,) = modulate(make_packets(5, seed=1), feedback=b"theirs", link_id=7)
    heard = demodulate(through(CHANNEL, [bursts[0], other, bursts[1]]))
    assert (sequences(heard), heard.feedback) == (list(range(40)), [])
    assert heard.events("other_link") == [{"event": "other_link", "link_id": 7}]


def test_a_collision_shows_in_the_noise_variance(bursts):
    (other,) = modulate(make_packets(3, seed=1), link_id=7)
    samples = through(CHANNEL, bursts)
    samples[15_000 : 15_000 + len(other)] += other
    heard = demodulate(samples)
    assert set(sequences(heard)) >= {*range(5), *range(13, 60)}
    assert_honest(heard)


def test_a_weak_burst_is_heard_straight_after_a_loud_one(bursts):
    samples = np.concatenate([bursts[0], 1e-3 * bursts[1]])
    assert sequences(demodulate(samples + 1e-4 * gaussian(len(samples)))) == list(range(40))


@pytest.mark.parametrize("advice", [0, 15])
@pytest.mark.parametrize("gap", [0, 100, 700])
def test_an_answer_is_heard_straight_after_our_own_echo_30_db_louder(advice, gap):
    sent = make_packets(10, length=300, per_burst=1, advice=advice)
    (echo,) = modulate(make_packets(2, seed=1, advice=advice), link_id=7)
    pairs = [part for answer in modulate(sent) for part in (10**1.5 * echo, answer)]
    heard = demodulate(through(Impairments(10, 0.01), pairs, gap))
    assert sequences(heard) == list(range(10))
    assert worth_db(heard, sent) > 9


_IDLE = """
import resource, sys
import numpy as np, pmt
from gnuradio import analog, blocks, gr, rateless

source = {
    "noise": lambda: analog.fastnoise_source_c(analog.GR_GAUSSIAN, 0.1, 1, 2**16),
    "tone": lambda: blocks.vector_source_c(0.5 * 1j ** (0.0492 * np.arange(10**4)), True),
    "dc": lambda: blocks.vector_source_c([0.3 - 0.1j] * 10**4, True),
}[sys.argv[1]]()
graph, head, demodulator = gr.top_block(), blocks.head(8, 1), rateless.burst_demodulator()
sink, feedback, status = blocks.vector_sink_c(), blocks.message_debug(), blocks.message_debug()
graph.connect(source, head, demodulator, sink)
graph.msg_connect(demodulator, "feedback", feedback, "store")
graph.msg_connect(demodulator, "status", status, "store")
peaks_kb = []
for count in 10**6, 10**8:
    head.reset()
    head.set_length(count)
    graph.run()
    peaks_kb.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
events = [pmt.to_python(status.get_message(n))["event"] for n in range(status.num_messages())]
levels = events.count("level")
alarms = len(events) - levels - (sys.argv[1] == "tone") * events.count("interference")
print(len(sink.data()), feedback.num_messages(), alarms, levels, np.diff(peaks_kb)[0])
"""


@pytest.mark.parametrize("kind", ["noise", "tone", "dc"])
def test_a_hundred_million_samples_without_a_burst_deliver_nothing_in_constant_memory(kind):
    output = subprocess.check_output([sys.executable, "-c", _IDLE, kind], text=True)
    symbols, feedback, alarms, levels, growth_kb = map(int, output.split())
    assert (symbols, feedback, alarms) == (0, 0, 0)
    assert levels >= 10**8 // 2**17
    assert growth_kb < 8000
