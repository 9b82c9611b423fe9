"""One-way messages through the modem: the SNR that was promised, and passes that add up."""

import random

import pytest
from gnuradio.rateless import Code
from gnuradio.rateless.measure.bench.min_snr import failures, heard_runs
from gnuradio.rateless.phy import broadcast_decoder
from gnuradio.rateless.phy.broadcast_decoder import BroadcastDecoder

CODE = Code.from_profile("packet")


def payloads(count, size=1480):
    return [random.Random(number).randbytes(size) for number in range(count)]


def deliveries_by_pass(sent, snr_db, passes, between=()):
    receiver, delivered = BroadcastDecoder([CODE]), [[] for _ in range(passes)]
    most_bytes = 0
    for runs, numbers in zip(heard_runs(CODE, sent, 9, snr_db, passes), delivered, strict=True):
        for run in runs:
            if delivery := receiver.take(run).decoded:
                assert delivery.payload == sent[delivery.message]
                numbers.append(delivery.message)
            most_bytes = max(most_bytes, receiver.memory_bytes)
        for run in between:
            receiver.take(run)
    return delivered, most_bytes


@pytest.mark.parametrize(
    ("profile", "size", "snr_db"),
    [("packet", 1480, 20), ("packet", 8, 20), ("packet", 200, 0), ("bulk", 300, 15)],
)
def test_short_messages_arrive_at_the_snr_that_they_were_sent_for(profile, size, snr_db):
    assert failures(Code.from_profile(profile), size, snr_db, 100) <= 1


def test_later_passes_deliver_nothing_twice():
    assert deliveries_by_pass(payloads(5), 9, 2)[0] == [[0, 1, 2, 3, 4], []]


@pytest.mark.parametrize("decoder_bytes", [0.4e6, 32e6], ids=["summed", "still at work"])
@pytest.mark.parametrize(("snr_db", "passes"), [(6, 2), (2.2, 4)])
def test_passes_add_up(snr_db, passes, decoder_bytes, monkeypatch):
    monkeypatch.setattr(broadcast_decoder, "DECODER_BYTES", decoder_bytes)
    delivered, _ = deliveries_by_pass(payloads(8), snr_db, passes)
    assert not any(delivered[: passes // 2])
    assert sorted(number for numbers in delivered for number in numbers) == list(range(8))


def test_file_beyond_the_memory_limit_gains_with_every_pass_despite_a_stranger(monkeypatch):
    monkeypatch.setattr(broadcast_decoder, "DECODER_BYTES", 400_000)
    monkeypatch.setattr(broadcast_decoder, "SUM_BYTES", 600_000)
    stranger = next(heard_runs(CODE, payloads(30, 1400), 9, 3, 1, session=7))
    delivered, most_bytes = deliveries_by_pass(payloads(30), 6, 4, between=stranger)
    assert all(len(numbers) >= 4 for numbers in delivered[1:])
    assert most_bytes < 1_400_000
