"""Files through the sender, the modem in both directions, and the receiver."""

import io
import math

import numpy as np
import pytest
from gnuradio import channels, gr, rateless
from gnuradio.rateless.blocks.callback_sink import CallbackSink
from gnuradio.rateless.blocks.pmts import pdu_bytes
from gnuradio.rateless.channel.impairments import THREE_PATHS, Impairments
from gnuradio.rateless.measure.bench import load_suite
from gnuradio.rateless.measure.bench._air import SamplePath, capacity, impaired, transfer
from modem_rig import BAND, POWER

DATA = np.random.default_rng(0).bytes(400_000)


def noise_voltage(snr_db):
    return np.sqrt(POWER / BAND / 10 ** (snr_db / 10))


@pytest.mark.parametrize(
    ("snr_db", "taps", "size", "share"),
    [
        (0, (1,), 55_000, 0.66),
        (20, (1,), 400_000, 0.7),
        (10, THREE_PATHS, 165_000, 0.66),
    ],
)
def test_goodput_counting_every_forward_sample(snr_db, taps, size, share):
    channel = Impairments(snr_db, 0.05, 50, taps)
    done = transfer(DATA[:size], [SamplePath(impaired(channel))], [])
    assert done.received == DATA[:size]
    assert share < 8 * size / done.forward_samples / capacity(channel) < 1


@pytest.mark.parametrize(("snr_db", "size"), [(-5, 10_000), (15, 100_000)])
def test_a_file_arrives_with_every_impairment_in_both_directions(snr_db, size):
    forward = impaired(Impairments.harsh(snr_db, sign=1, level_db=-50))
    backward = impaired(Impairments.harsh(snr_db, sign=-1, level_db=10), seed=1)
    assert (
        transfer(DATA[:size], [SamplePath(forward)], [SamplePath(backward)]).received == DATA[:size]
    )


def test_a_file_arrives_through_the_stock_channel_model():
    forward, backward = (
        channels.channel_model(noise_voltage(15), 0.05 * sign, 1 + 50e-6 * sign, THREE_PATHS, 1)
        for sign in (1, -1)
    )
    assert transfer(DATA[:100_000], [forward], [backward]).received == DATA[:100_000]


def test_a_file_arrives_through_the_stock_fading_model():
    offsets = 0.01, 50, 0.01, 1e3
    fading = 8, 5.0, False, 4.0, [0, 1.9, 4.7], [1, 0.6, 0.3], 8
    channel = channels.dynamic_channel_model(1e6, *offsets, *fading, noise_voltage(15), 3)
    assert transfer(DATA[:100_000], [channel], []).received == DATA[:100_000]


def test_a_file_arrives_although_samples_keep_being_dropped():
    rng, path = np.random.default_rng(1), impaired(Impairments(15, 0.01))
    counts = [51, 3, 4000, 100, 272, 30_000]
    keep = np.ones(10**7, bool)
    for start, count in zip(rng.integers(0, 400_000, len(counts)), counts, strict=True):
        keep[start : start + count] = False

    def dropping(samples):
        nonlocal keep
        mask, keep = keep[: len(samples)], keep[len(samples) :]
        return path(samples)[mask]

    assert transfer(DATA[:150_000], [SamplePath(dropping)], []).received == DATA[:150_000]


def test_both_ends_send_at_once_and_the_longer_file_still_gets_its_answers():
    graph, files, received = gr.top_block(), [DATA[:20_000], DATA[-200_000:]], [[], []]
    modulators = [rateless.burst_modulator() for _ in files]
    demodulators = [rateless.burst_demodulator() for _ in files]
    for end, data in enumerate(files):
        source, sender = rateless.file_source(io.BytesIO(data)), rateless.sender(timeout=60)
        receiver, path = rateless.receiver(), SamplePath(impaired(Impairments(20), seed=end))
        sink = CallbackSink(lambda pdu, pieces=received[end]: pieces.append(pdu_bytes(pdu)))
        graph.connect(sender, modulators[end], path, demodulators[1 - end], receiver)
        graph.msg_connect(source, "pdus", sender, "pdus")
        graph.msg_connect(receiver, "pdus", sink, "in")
        graph.msg_connect(receiver, "feedback", modulators[1 - end], "feedback")
        graph.msg_connect(demodulators[end], "feedback", sender, "feedback")
    graph.run()
    assert [b"".join(pieces) for pieces in received] == files


def test_the_bench_suite_measures_idle_and_loaded():
    idle, loaded = load_suite("modem").run(quick=True, rows=["idle", "flat:5"])
    assert [row["receiver"] for row in idle.rows] == ["ofdm_rx", "rateless"]
    assert 0 < loaded.rows[0]["receiver_msamples_per_s"] < math.inf
