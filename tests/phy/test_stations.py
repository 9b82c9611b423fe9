"""Stations on a simulated air, through the real modem, in simulated time."""

import pytest
from gnuradio import rateless
from gnuradio.rateless.channel.reception import Medium
from gnuradio.rateless.link.events import Delivered, Dropped, Refusal
from gnuradio.rateless.link.wire.control import Control, Intent, Role
from gnuradio.rateless.link.wire.feedback import Feedback, Request
from gnuradio.rateless.measure.bench.link import cross, live_stream, lone_pdus, move, two_stations
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from phy.station_rig import newcomer, pdus, received, send, settle

SLOW = Medium(2e5)


def test_pdus_of_any_size_cross_both_ways_whole_once_and_in_order():
    air = two_stations(medium=Medium(2e5, burst_loss=0.15))
    near, far = air.ends
    there = send(near, pdus(0, 1, 50, 65535, 0, 1500, 20_000, *[50] * 100))
    back = send(far, pdus(3000, 0, 9, seed=1))
    settle(air)
    assert (received(far), received(near)) == (there, back)
    assert (near.count(Delivered), near.count(Dropped)) == (len(there), 0)


def test_bursts_are_as_long_as_the_connection_planned_them():
    air = two_stations(medium=SLOW)
    near, lengths = air.ends[0], []
    take = near.station.next_burst

    def measured():
        burst = take()
        lengths.append(0 if burst is None else len(burst))
        return burst

    near.station.next_burst = measured
    send(near, pdus(0, 50, 1500, 30_000))
    settle(air)
    assert sum(lengths) == near.state.samples_sent > 0


def test_idle_link_is_silent():
    air = two_stations(medium=SLOW)
    air.run(lambda: False, 0.5)
    assert not any(end.state.bursts_sent for end in air.ends)
    move(air, 100)
    settle(air)
    bursts = [end.state.bursts_sent for end in air.ends]
    air.run(lambda: False, 3)
    assert [end.state.bursts_sent for end in air.ends] == bursts


def test_full_queue_and_overlong_pdu_are_reported_and_the_rest_arrive():
    air = two_stations(medium=SLOW, queue_bytes=5000)
    near, far = air.ends
    sent = send(near, pdus(65536, *[1000] * 7))
    settle(air)
    assert received(far) == sent[1:5]
    reasons = [event.reason for event in near.all(Dropped)]
    assert reasons == ["a PDU holds at most 65535 bytes"] + ["the queue is full"] * 3


def test_without_a_peer_everything_is_dropped_after_the_timeout():
    air = two_stations(medium=Medium(5e4, burst_loss=1), timeout=2.0)
    send(air.ends[0], pdus(10, 10))
    settle(air, 3)
    assert air.ends[0].count(Dropped) == 2


@pytest.mark.parametrize("snr_db", [0, 10])
def test_lone_pdus_arrive_in_their_first_burst(snr_db):
    costs = lone_pdus(snr_db, 40)
    assert costs["first_burst"] >= 0.9
    assert snr_db < 10 or max(costs["forward"], costs["back"]) <= 4000


def test_short_file_takes_two_round_trips_from_cold():
    assert move(two_stations(medium=Medium(2e5, delay=0.25)), 200) < 2.5 * 0.5


@pytest.mark.parametrize(("rate", "snr_db", "size"), [(48e3, -2, 4000), (20e6, 20, 300_000)])
def test_timers_follow_the_sample_rate(rate, snr_db, size):
    air = two_stations(snr_db, Medium(rate))
    seconds = move(air, size)
    assert air.ends[0].state.samples_sent > 0.6 * seconds * rate


def test_deadline_keeps_a_live_stream_fresh_through_a_fade():
    figures = live_stream(1.5, 0.5)
    assert figures["worst_after_s"] < 0.5
    assert 0 < figures["dropped"] < 0.4


def test_own_echo_is_no_peer():
    air = two_stations(medium=Medium(2e5, self_hearing_db=10))
    lone = air.ends.pop(0)
    air.ends[:] = [lone]
    send(lone, pdus(100))
    air.run(lambda: False, 2)
    assert (lone.received, lone.count(Delivered)) == ([], 0)


def test_second_sender_is_refused_and_the_first_finishes():
    air = two_stations(medium=SLOW)
    near, far = air.ends
    sent = send(near, pdus(*[10_000] * 8))
    air.run(lambda: far.received)
    send(stranger := newcomer(air), pdus(3000, seed=1))
    assert air.run(lambda: not near.state.has_unsent and stranger.all(Refusal), 30)
    assert received(far) == sent


@pytest.mark.parametrize("seed", range(4))
def test_of_two_receivers_one_gets_it_all_and_the_other_is_told(seed):
    air = two_stations(medium=SLOW, seed=seed)
    near, *receivers = *air.ends, newcomer(air)
    sent = send(near, pdus(10_000, 10_000))
    assert air.run(lambda: not near.state.has_unsent, 20)
    loser, winner = sorted(receivers, key=received)
    assert (received(loser), received(winner)) == ([], sent)
    assert air.run(lambda: loser.all(Refusal), 5)


@pytest.mark.parametrize("restarted", [0, 1], ids=["sender", "receiver"])
def test_peer_that_restarts_is_followed(restarted):
    air = two_stations(medium=SLOW)
    send(air.ends[0], pdus(*[10_000] * 4))
    air.run(lambda: air.ends[1].received)
    del air.ends[restarted]
    newcomer(air)
    near, far = air.ends[:: 1 if restarted else -1]
    last = send(near, pdus(500, seed=1))
    settle(air, 10)
    assert received(far)[-1:] == last


def test_pdu_whose_start_went_to_a_receiver_that_restarts_is_reported_as_dropped():
    air = two_stations(medium=SLOW)
    near = air.ends[0]
    sent = send(near, pdus(65535, 10))
    air.run(lambda: near.all(Delivered))
    air.ends.pop()
    far = newcomer(air)
    settle(air, 20)
    assert (received(far), near.count(Dropped), near.count(Delivered)) == (sent[1:], 1, 1)


def test_old_recording_delivers_nothing_and_blocks_nobody():
    old, tape = two_stations(medium=SLOW, seed=1), []
    clear = old.ends[1].reception.path
    old.ends[1].reception.path = lambda samples: tape.append(clear(samples)) or tape[-1]
    move(old, 3000, 1000)

    air, playing = two_stations(medium=SLOW), iter(tape * 2)
    live = air.ends[1].reception.path
    air.ends[1].reception.path = lambda samples: next(playing, 0) + live(samples)
    air.run(lambda: False, 2 * old.now + 0.1)
    assert air.ends[1].received == []
    assert move(air, 200) < 0.5


NUMBERS = st.one_of(st.integers(0, 9), st.integers(0, 2**16 - 1))
FIELDS = {
    **dict.fromkeys(["serial", "echo"], NUMBERS),
    "advice": st.integers(0, 31),
    "missed": st.integers(0, 63),
    "role": st.sampled_from(Role),
    "intent": st.sampled_from(Intent),
    **dict.fromkeys(["source", "destination"], st.integers(1, 2**24 - 1) | st.just(0)),
    **dict.fromkeys(["asks", "more", "prompt", "paused"], st.booleans()),
    "retries": st.integers(0, 7),
    "snr_db": st.floats(-20, 40),
    "delays": st.none() | st.tuples(st.integers(0, 255), st.integers(0, 255)),
    "feedback": st.builds(
        Feedback,
        st.just(0),
        NUMBERS,
        st.integers(0, 9),
        st.floats(0, 50),
        st.floats(0, 50),
        st.just({9: Request(60_000, 60_000, (range(1, 2**32),), 1.0, 60_000)}) | st.just({}),
        horizon=st.none() | st.integers(9, 99),  # the format has none below `delivered`
        proof=st.integers(0, 9),
        advice=st.integers(0, 31),
    ),
}
CHANGES = st.sampled_from(list(FIELDS)).flatmap(lambda key: st.tuples(st.just(key), FIELDS[key]))


@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])
@example(forgeries={6: ("serial", 47706), 7: ("serial", 8)}, shared=False, seed=8)  # both run ahead
@given(
    forgeries=st.dictionaries(st.integers(0, 14), CHANGES, min_size=2, max_size=6),
    shared=st.booleans(),
    seed=st.integers(0, 9),
)
def test_no_damaged_control_wedges_the_link_or_forges_a_success(forgeries, shared, seed):
    medium = Medium(1e5, burst_loss=0.1, half_duplex=0.0 if shared else None)
    air = two_stations(15, medium, seed, code=rateless.Code.from_profile("packet"))
    bursts, pack = iter(range(10**9)), Control.pack

    def damaged(control):
        change = forgeries.get(next(bursts))
        return pack(control._replace(**dict([change])) if change else control)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Control, "pack", damaged)
        sent = []
        for pdu in pdus(*[1200] * 6):
            sent += send(air.ends[0], [pdu])
            settle(air, 15)
    assert received(air.ends[1]) == sent
    assert air.ends[0].count(Delivered) == len(sent)


@pytest.mark.parametrize("turnaround", [0.005, 0.15, 0.6])
def test_turns_fit_any_turnaround(turnaround):
    air = two_stations(medium=Medium(2e5, half_duplex=turnaround, self_hearing_db=30))
    move(air, 1000)
    seconds = air.now
    move(air, 60_000)
    assert air.now - seconds < 1.5 + 8 * turnaround
    assert air.ends[0].state.round_trip < 1.6 * turnaround + 0.06


@pytest.mark.parametrize("turnaround", [0.002, 0.006, 0.01, 0.014, 0.017, 0.02, 0.024, 0.03])
def test_no_turn_is_lost_once_the_turnaround_is_known(turnaround):
    air = two_stations(medium=Medium(2e5, half_duplex=turnaround))
    move(air, 1000)
    before = air.ends[0].state.bursts_sent
    for _ in range(6):
        move(air, 100)
    assert air.ends[0].state.bursts_sent - before <= 7


@pytest.mark.parametrize("seed", range(6))
def test_files_cross_on_one_frequency_after_a_simultaneous_start(seed):
    assert cross(seed, 10_000, Medium(2e5, half_duplex=0.005, burst_loss=0.2 * (seed % 2))) < 15


def test_neither_end_starves_on_one_frequency():
    air = two_stations(20, Medium(2e5, half_duplex=0.005))
    near, far = air.ends
    send(near, pdus(*[20_000] * 30))
    air.run(lambda: far.received)
    send(far, pdus(100))
    assert air.run(lambda: near.received, 3)
    assert near.state.has_unsent


@pytest.mark.parametrize(("delay", "fits"), [(0.0, False), (0.25, True)])
def test_a_short_queue_grows_with_the_round_trip(delay, fits):
    air = two_stations(medium=Medium(2e5, delay=delay), queue_seconds=0.25)
    near, _ = air.ends
    move(air, 5000)
    for pdu in pdus(*[1500] * 15):
        near.send(pdu)
    assert (near.count(Dropped) == 0) == fits
