import math

import numpy as np
import pytest
from gnuradio import rateless
from gnuradio.rateless.link.arq import receiver, send_window
from gnuradio.rateless.link.wire.control import Step
from gnuradio.rateless.link.wire.feedback import Feedback
from gnuradio.rateless.link.wire.packet import MAX_WINDOW, Header
from hypothesis import given, settings
from hypothesis import strategies as st
from link_rig import Rig, changed, payloads, small_code


@pytest.fixture(scope="module")
def code():
    return small_code()


def results(rig):
    return [outcome.result for outcome in rig.outcomes]


@settings(max_examples=15)
@given(
    loss=st.floats(0, 0.4),
    ack_loss=st.floats(0, 0.7),
    delay=st.integers(0, 40),
    window=st.integers(1, MAX_WINDOW),
    fading=st.sampled_from(["awgn", "rayleigh"]),
)
def test_messages_arrive_in_order_and_once(code, loss, ack_loss, delay, window, fading):
    rig = Rig(code, 4, loss=loss, delay=delay, window=window, fading=fading)
    rig.back = lambda feedback: [feedback] * (rig.rng.random() >= ack_loss)
    sent = [payload[: 40 * i] for i, payload in enumerate(payloads(code, 12))]
    rig.submit(sent).run()
    assert rig.received == sent
    assert results(rig) == ["acknowledged"] * len(sent)
    assert max(p.header.message - p.header.oldest for p in rig.sent) < window


def test_repeated_and_stale_packets_and_acks_change_nothing(code):
    rig = Rig(code, 2)

    def with_an_echo():
        past = []

        def disturb(item):
            past.append(item)
            return [item, past[rig.rng.integers(len(past))], item]

        return disturb

    rig.forward, rig.back = with_an_echo(), with_an_echo()
    sent = payloads(code, 30)
    assert rig.submit(sent).run().received == sent
    assert results(rig) == ["acknowledged"] * 30


def test_late_acks_cost_almost_no_air_time(code):
    prompt, late = (
        Rig(code, 1, delay=d, window=64).submit(payloads(code, 200)).run() for d in (0, 30)
    )
    assert late.symbols < 1.02 * prompt.symbols


def test_lost_first_block_is_sent_again(code):
    rig = Rig(code, 0)
    rig.forward = lambda packet: [packet] * (packet.header.sequence > 0)
    rig.submit(payloads(code, 1)).run()
    assert [packet.header.block for packet in rig.sent].count(0) == 2


def test_message_spoilt_by_an_overconfident_packet_starts_over(code):
    rig = Rig(code, 0)

    def spoil_the_first(packet):
        if packet.header.sequence == 0:
            return [changed(packet, symbols=np.roll(packet.symbols, 7), noise_var=1e-5)]
        return [packet]

    rig.forward = spoil_the_first
    sent = payloads(code, 3)
    assert rig.submit(sent).run().received == sent
    assert rig.outcomes[0].symbols < 25 * code.block_symbols


def test_sender_gives_up_at_its_limit_and_the_receiver_moves_on(code):
    rig = Rig(code, -30, max_blocks=20, window=1)
    sent = payloads(code, 3)
    rig.submit(sent).run(until=lambda: rig.outcomes)
    rig.channel.set_snr_db(5)
    rig.run()
    assert results(rig) == ["gave_up", "acknowledged", "acknowledged"]
    assert rig.outcomes[0].reason == "not decoded after 20 blocks"
    assert rig.outcomes[0].symbols == 20 * code.block_symbols
    assert (rig.skipped, rig.received) == ([0], sent[1:])


def test_silence_ends_every_message_after_the_timeout(code):
    rig = Rig(code, 5, loss=1.0, timeout=2.0, window=2).submit(payloads(code, 5)).run()
    assert [(o.message, o.reason) for o in rig.outcomes] == [
        (number, "no feedback for 2 s") for number in range(5)
    ]
    assert rig.now == pytest.approx(2, abs=0.1)


def test_link_outlasts_an_outage(code):
    rig = Rig(code, 5, delay=5)
    sent = payloads(code, 80)
    rig.forward = lambda packet: [] if 0.02 < rig.now < 5 else [packet]
    assert rig.submit(sent).run().received == sent


def test_restarted_sender_is_followed_and_its_old_packets_are_ignored(code):
    rig = Rig(code, 3)
    first, second = payloads(code, 9, seed=1), payloads(code, 4, seed=2)
    rig.submit(first).run(until=lambda: len(rig.deliveries) == 3)
    stale = [changed(packet, noise_var=0.01) for packet in rig.sent]
    rig.restart_sender()
    rig.forward = lambda packet: [packet, stale[rig.rng.integers(len(stale))]]
    assert rig.submit(second).run().received == first[:3] + second


def test_restarted_receiver_gets_every_message_not_yet_acknowledged(code):
    rig = Rig(code, 3, loss=0.2, delay=10)
    sent = payloads(code, 30)
    rig.submit(sent).run(until=lambda: len(rig.deliveries) >= 10)
    rig.restart_receiver()
    rig.run()
    assert {d.message: d.payload for d in rig.deliveries} == dict(enumerate(sent))


def test_counters_never_wrap(code, monkeypatch):
    monkeypatch.setattr(send_window, "SESSION_PACKETS", 10)
    sent = payloads(code, 20)
    rig = Rig(code, 5, delay=3).submit(sent).run()
    assert rig.received == sent
    assert len({delivery.session for delivery in rig.deliveries}) > 2


def test_ack_for_packets_never_sent_is_refused(code):
    rig = Rig(code, 5, loss=1.0).submit(payloads(code, 1))
    rig.step()
    with pytest.raises(ValueError, match="never sent"):
        rig.sender.take_feedback(Feedback(rig.window.session, 500, 1, 1.0, 1.0, {}), rig.now)
    assert not rig.outcomes


@pytest.mark.parametrize("snr_db", [-6, 4, 30])
def test_one_way_sender_reaches_the_snr_it_was_given(code, snr_db):
    rig = Rig(code, snr_db, min_snr_db=snr_db)
    rig.back = lambda feedback: []
    sent = payloads(code, 20)
    assert rig.submit(sent).run().received == sent
    assert results(rig) == ["sent"] * 20
    assert rig.symbols < 1.6 * sum(delivery.symbols for delivery in rig.deliveries)


def test_adaptive_weights_survive_lost_and_late_feedback(code):
    rig = Rig(code, 2, fading="rayleigh", loss=0.1, delay=6, adaptive=True)
    rig.back = lambda feedback: [feedback] * (rig.rng.random() > 0.4)
    sent = payloads(code, 20)
    assert rig.submit(sent).run().received == sent
    second_rows = {tuple(p.weights) for p in rig.sent if p.header.block == 1}
    assert len(second_rows) > 5


@pytest.mark.parametrize("snr_db", [-3, 5])
def test_estimated_noise_costs_little(code, snr_db):
    told, untold = Rig(code, snr_db), Rig(code, snr_db)
    untold.forward = lambda packet: [changed(packet, noise_var=None)]
    for rig in (told, untold):
        rig.submit(payloads(code, 40)).run()
    assert untold.received == told.received
    assert untold.symbols < 1.03 * told.symbols


def test_noise_is_estimated_at_high_snr_and_after_a_change():
    code = rateless.Code.from_profile("packet")
    told, untold = Rig(code, 24), Rig(code, 24)
    untold.forward = lambda packet: [changed(packet, noise_var=None)]
    for rig in (told, untold):
        for snr_db in (24, 8, 20):
            rig.channel.set_snr_db(snr_db)
            rig.submit(payloads(code, 20)).run()
    # The first messages after a change are what the estimate learns from.
    untold_cost, told_cost = (
        sum(o.symbols for o in rig.outcomes if o.message % 20 >= 2) for rig in (untold, told)
    )
    assert untold_cost < 1.04 * told_cost


@pytest.mark.parametrize(("before", "after"), [(5, 20), (20, 5)])
def test_rate_follows_a_jump_in_snr(before, after):
    code = rateless.Code.from_profile("wide")
    rig = Rig(code, before, delay=8).submit(payloads(code, 12))
    rig.run(until=lambda: len(rig.deliveries) == 4)
    rig.channel.set_snr_db(after)
    rig.run()
    settled = rig.outcomes[7:]
    rate = sum(8 * o.payload_bytes for o in settled) / sum(o.symbols for o in settled)
    assert rate / math.log2(1 + 10 ** (after / 10)) > 0.76


def once(disturb, at=3):
    """Put what `disturb` makes of one packet in front of it."""
    return lambda packet: [disturb(packet), packet] if packet.header.sequence == at else [packet]


@pytest.mark.parametrize("at", [0, 3, 40])
@pytest.mark.parametrize(
    "fields",
    [{"sequence": 2**31}, {"sequence": 3000}, {"oldest": 10**6, "message": 10**6}, {"variant": 3}],
    ids=str,
)
def test_one_packet_with_a_wild_header_costs_no_message(code, fields, at):
    rig, sent = Rig(code, 5), payloads(code, 60)
    rig.forward = once(lambda packet: changed(packet, **fields), at)
    assert rig.submit(sent).run().received == sent
    assert results(rig) == ["acknowledged"] * 60


def test_first_packet_with_a_nan_and_then_an_earlier_message_are_survived(code):
    rig = Rig(code, 5).submit(payloads(code, 1))
    [packet] = rig.next_packets()
    nan = np.full_like(packet.symbols, math.nan)
    rig.hear([changed(packet, symbols=nan, noise_var=0.1, message=5, oldest=5)])
    rig.hear([changed(packet, noise_var=0.1, message=4, oldest=4, sequence=1)])
    assert "NaN" in str(rig.refused[0])
    assert rig.receiver.feedback().heard == 1


def test_acknowledgement_without_proof_is_refused(code):
    rig = Rig(code, 5, loss=1.0).submit(payloads(code, 1))
    rig.step()
    with pytest.raises(ValueError, match="without proof"):
        rig.sender.take_feedback(Feedback(rig.window.session, 0, 1, 1.0, 1.0, {}), rig.now)
    assert not rig.outcomes


def test_stranger_is_neither_delivered_nor_a_hindrance(code):
    stranger = Rig(code, 5, min_snr_db=0).submit(payloads(code, 5, seed=9)).run()
    theirs = [changed(packet, noise_var=0.01) for packet in stranger.sent]
    rig, sent = Rig(code, 5), payloads(code, 30)
    rig.forward = lambda packet: [packet, *theirs * (packet.header.sequence == 20)]
    assert rig.submit(sent).run().received == sent


def test_lone_messages_take_one_round_trip(code):
    rig, quick = Rig(code, 0, delay=200), 0
    for number, payload in enumerate(payloads(code, 40)):
        began = rig.now
        rig.submit([payload]).run()
        quick += number >= 10 and rig.now - began < 0.3
    assert quick >= 27


NUMBERS = st.one_of(st.integers(0, 70), st.integers(0, 2**32 - 1))
FORGERIES = st.fixed_dictionaries(
    {
        "gain": st.sampled_from([1.0, 0.0, 1e300, complex("nan"), 1e-300]),
        "noise_var": st.sampled_from([0.1, 0.0, -1.0, math.inf, math.nan, None]),
        "fill": st.sampled_from([0.0, 1.0, 1e30, math.nan]),
        "fields": st.dictionaries(st.sampled_from(Header._fields), NUMBERS, min_size=1, max_size=2),
    }
)


@settings(max_examples=60)
@given(
    forgeries=st.dictionaries(st.sampled_from(range(0, 60, 4)), FORGERIES, max_size=4),
    seed=st.integers(0, 99),
    restart=st.sampled_from([None, "sender", "receiver"]),
)
def test_data_flows_again_after_any_mix_of_troubles(code, forgeries, seed, restart):
    rig, rng, past, late = Rig(code, 5, loss=0.1), np.random.default_rng(seed), [], []

    def disturb(packet):
        arrivals = [packet, *late]
        late.clear()
        if rng.random() < 0.2:  # reordered
            late.append(arrivals.pop(0))
        if forgery := forgeries.get(len(past)):
            symbols = np.full_like(packet.symbols, forgery["fill"])
            channel = {key: forgery[key] for key in ("gain", "noise_var")}
            arrivals.insert(0, changed(packet, symbols=symbols, **channel, **forgery["fields"]))
        past.append(packet)
        replayed = past[rng.integers(len(past))]
        return [*arrivals, *[replayed, changed(replayed, session=7)][: rng.integers(3)]]

    rig.forward = disturb
    first, then = payloads(code, 20), payloads(code, 6, seed=1)
    rig.submit(first).run(until=lambda: len(rig.sent) > 30)
    if restart:
        getattr(rig, f"restart_{restart}")()
    rig.run()
    assert set(rig.received) <= set(first)
    if not restart:
        assert [d.payload for d in rig.deliveries if d.session != 7] == first
    rig.forward = lambda packet: [packet]
    assert rig.submit(then).run().received[-6:] == then
    assert results(rig)[-6:] == ["acknowledged"] * 6


def test_receiver_holds_a_bounded_number_of_messages(code):
    rig = Rig(code, 0).submit(payloads(code, 1))
    [packet] = rig.next_packets()
    for number in range(500):
        for step, oldest in enumerate([max(0, number - MAX_WINDOW + 1)] * 2 + [0]):
            fields = {"message": number, "oldest": oldest, "sequence": 3 * number + step}
            rig.hear([changed(packet, **fields, noise_var=9.0)])
    assert len(rig.receiver.feedback().requests) == MAX_WINDOW
    assert "outside the sender's own window" in str(rig.refused[-1])


def test_receiver_that_is_short_of_memory_still_gets_everything(code, monkeypatch):
    monkeypatch.setattr(receiver, "MAX_MEMORY_BYTES", 150_000)
    rig, sent, held = Rig(code, 0, delay=100), payloads(code, 30), []
    rig.back = lambda feedback: (
        held.append(rig.receiver.receiver._window.memory_bytes) or [feedback]
    )
    assert rig.submit(sent).run().received == sent
    assert 75_000 < max(held) <= 150_000


def test_receiver_that_is_behind_slows_its_sender_and_loses_nothing(code):
    def most_under_way(behind):
        rig, sent = Rig(code, 4, delay=60, window=8), payloads(code, 30)
        rig.receiver.receiver.set_pace(Step.OWN_CODE, behind)
        assert rig.submit(sent).run().received == sent
        late = [packet.header for packet in rig.sent if packet.header.oldest > 15]
        return max(header.message - header.oldest + 1 for header in late)

    assert most_under_way(behind=True) <= 2 < most_under_way(behind=False)


def test_paused_receiver_takes_no_new_message_until_it_goes_on(code):
    rig, sent = Rig(code, 4, delay=5, window=2, timeout=100), payloads(code, 10)
    rig.submit(sent).run(lambda: len(rig.received) == 2)
    rig.receiver.receiver.set_paused(True)
    resumed_at = rig.now + 3
    assert len(rig.run(lambda: rig.now > resumed_at).received) <= 4
    rig.receiver.receiver.set_paused(False)
    assert rig.run().received == sent


def test_a_lost_opening_is_mended_in_one_round_trip():
    bulk = rateless.Code.from_profile("bulk")
    rig, sent = Rig(bulk, 20, delay=200), payloads(bulk, 1)
    rig.window.rate = rig.window.sure_rate = 6.0
    rig.forward = lambda packet: [packet] * (packet.header.sequence >= 6)
    assert rig.submit(sent).run().received == sent
    assert rig.now < 0.7  # and one small step
