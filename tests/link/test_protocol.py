import dataclasses
import math

import numpy as np
import pytest
from gnuradio import rateless
from gnuradio.rateless.link import send_window
from gnuradio.rateless.link.feedback import Feedback
from gnuradio.rateless.link.packet import MAX_WINDOW
from hypothesis import given, settings
from hypothesis import strategies as st
from link_rig import Rig, payloads, small_code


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
    prompt, late = (Rig(code, 1, delay=d).submit(payloads(code, 60)).run() for d in (0, 30))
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
            packet.symbols, packet.noise_var = np.roll(packet.symbols, 7), 1e-5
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
    stale = [dataclasses.replace(packet, noise_var=0.01) for packet in rig.sent]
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
    monkeypatch.setattr(send_window, "_SESSION_PACKETS", 10)
    sent = payloads(code, 20)
    rig = Rig(code, 5, delay=3).submit(sent).run()
    assert rig.received == sent
    assert len({delivery.session for delivery in rig.deliveries}) > 2


def test_ack_for_packets_never_sent_is_refused(code):
    rig = Rig(code, 5, loss=1.0).submit(payloads(code, 1))
    rig.step()
    with pytest.raises(ValueError, match="never sent"):
        rig.sender.take_feedback(Feedback(rig.sent[0].header.session, 500, 1, 1.0), rig.now)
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
    second_rows = {p.weights.tobytes() for p in rig.sent if p.header.block == 1}
    assert len(second_rows) > 5


@pytest.mark.parametrize("snr_db", [-3, 5])
def test_estimated_noise_costs_little(code, snr_db):
    told, untold = Rig(code, snr_db), Rig(code, snr_db)
    untold.forward = lambda packet: [dataclasses.replace(packet, noise_var=None)]
    for rig in (told, untold):
        rig.submit(payloads(code, 40)).run()
    assert untold.received == told.received
    assert untold.symbols < 1.03 * told.symbols


def test_noise_is_estimated_at_high_snr_and_after_a_change():
    code = rateless.Code.from_profile("packet")
    told, untold = Rig(code, 24), Rig(code, 24)
    untold.forward = lambda packet: [dataclasses.replace(packet, noise_var=None)]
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


@settings(max_examples=40)
@given(
    field=st.sampled_from(["fingerprint", "oldest", "message", "variant", "block", "offset"]),
    value=st.one_of(st.integers(0, 70), st.integers(0, 2**32 - 1)),
    gain=st.sampled_from([1.0, 0.0, 1e300, complex("nan"), 1e-300]),
    noise_var=st.sampled_from([0.1, 0.0, -1.0, math.inf, math.nan, None]),
    fill=st.sampled_from([0.0, 1.0, 1e30, math.nan]),
)
def test_absurd_packets_deliver_nothing_wrong(code, field, value, gain, noise_var, fill):
    rig = Rig(code, 5, timeout=1.0)

    def with_a_forgery(packet):
        header = packet.header._replace(**{field: value})
        symbols = np.full_like(packet.symbols, fill)
        forged = dataclasses.replace(
            packet, header=header, symbols=symbols, gain=gain, noise_var=noise_var
        )
        return [forged, packet] if packet.header.sequence == 1 else [packet]

    rig.forward = with_a_forgery
    sent = payloads(code, 4)
    rig.submit(sent).run()
    assert all(delivery.payload == sent[delivery.message] for delivery in rig.deliveries)
    assert len(rig.outcomes) == 4


def test_receiver_holds_a_bounded_number_of_messages(code):
    rig = Rig(code, 0).submit(payloads(code, 1))
    packet = rig.sender.next_packet(0.0)
    for number in range(500):
        for oldest in (0, max(0, number - MAX_WINDOW + 1)):
            header = packet.header._replace(message=number, oldest=oldest, sequence=number)
            rig.receiver.take(dataclasses.replace(packet, header=header, noise_var=9.0))
    assert len(rig.receiver.feedback().requests) == MAX_WINDOW
    assert "outside the sender's own window" in str(rig.refused[-1])
