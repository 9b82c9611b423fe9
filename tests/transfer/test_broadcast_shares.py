"""The erasure code and its two ends, without the link."""

import hashlib
import io
import itertools
import math
import random
import time
import tracemalloc

import pytest
import zfec
from gnuradio.rateless import Code
from gnuradio.rateless.support.errors import TransferError
from gnuradio.rateless.transfer import records
from gnuradio.rateless.transfer.any_file import AnyFile
from gnuradio.rateless.transfer.broadcast_collector import SILENT_SECONDS
from gnuradio.rateless.transfer.broadcast_format import Striping
from gnuradio.rateless.transfer.broadcast_plan import plan_broadcast
from gnuradio.rateless.transfer.broadcast_source import BroadcastSource
from gnuradio.rateless.transfer.broadcast_stripes import StripeEncoder
from gnuradio.rateless.transfer.records import Chunk, FileId

PACKET, WIDE = Code.from_profile("packet"), Code.from_profile("wide")


def data_of(size):
    return random.Random(size).randbytes(size)


def id_of(data):
    return FileId(len(data), hashlib.sha256(data).digest())


def messages_of(data, code=PACKET, **options):
    sender = BroadcastSource(io.BytesIO(data), code, 15, **options)
    return [message.payload for message in sender.pdus()]


def conclude(receiver, ended=True):
    """Whether a file was written, once the output is idle."""
    with receiver.changed:
        receiver.is_concluded(ended)
        receiver.changed.wait_for(lambda: not receiver.is_full)
        return receiver.is_concluded(ended)


def receive(messages, **options):
    receiver = AnyFile(output := io.BytesIO(), **options)
    for message in messages:
        receiver.hear(message, one_way=True)
    result = output.getvalue() if conclude(receiver) else receiver.trouble()
    receiver.close()
    return result


def test_shares_are_values_of_the_polynomial_that_the_format_page_gives():
    def times(a, b):
        product = 0
        for bit in range(7, -1, -1):
            product = (product << 1) ^ (0x11D * (product >> 7)) ^ (a * (b >> bit & 1))
        return product

    points = [0, *itertools.accumulate([1] + [2] * 254, times)]
    values = bytes(7 ^ times(x, 200 ^ times(x, 33)) for x in points)
    encoder = StripeEncoder(io.BytesIO(values[:3]), Striping(id_of(values[:3]), 1, 1))
    assert b"".join(encoder.share(0, row).data for row in range(256)) == values
    head = b"RB\1" + (3).to_bytes(8, "big") + id_of(values[:3]).sha256 + b"\0\1\0\0\x09"
    assert encoder.share(0, 9).pack() == head + values[9:10]


@pytest.mark.parametrize("size", [0, 1, 1480, 30_000])
def test_any_large_enough_set_of_messages_gives_the_file_and_one_fewer_does_not(size):
    data, rng = data_of(size), random.Random(0)
    messages, needed = messages_of(data, spare_percent=100), len(messages_of(data, spare_percent=0))
    assert len(messages) == 2 * needed
    for _ in range(10):
        heard = rng.sample(messages, needed)
        assert receive(heard + heard) == data
        assert isinstance(receive(heard[1:] * 2), str)


def survives(plan, lost):
    stripes = [plan.place(number)[0] for number in lost if number < plan.messages]
    return all(stripes.count(stripe) <= plan.spare_rows for stripe in set(stripes))


@pytest.mark.parametrize("code", [PACKET, WIDE], ids=["packet", "wide"])
@pytest.mark.parametrize("rate", [0.5, 2.5, 6])
@pytest.mark.parametrize("size", [2_000_000, 5_000_000, 100_000_000])
def test_default_spare_covers_gaps_of_4_percent_and_the_bursts_at_their_edges(code, rate, size):
    plan, rng = plan_broadcast(FileId(size, b""), code, rate), random.Random(0)
    assert 0.10 <= plan.spare_rows / plan.striping.rows <= 0.15
    bursts = plan.messages / plan.messages_per_burst
    for gaps in [1, 3] * 3:
        length, lost = 0.04 * bursts / gaps, set()
        for start in (rng.uniform(0, bursts - length) for _ in range(gaps)):
            edges = int(start), int(start + length) + 2  # and the next, which a slip can hide
            lost.update(range(*(edge * plan.messages_per_burst for edge in edges)))
        assert survives(plan, lost)


@pytest.mark.parametrize("size", [0, 100, 1480, 20_000, 60_000, 500_000])
def test_short_file_can_lose_any_two_bursts(size):
    for code in PACKET, WIDE:
        plan = plan_broadcast(FileId(size, b""), code, 2.5)
        assert plan.spare_rows >= 2 * plan.messages_per_burst


def test_periodic_loss_does_not_fall_on_one_stripe():
    plan = plan_broadcast(FileId(100_000_000, b""), WIDE, 2.5)
    assert survives(plan, range(0, plan.messages, plan.striping.stripes))


def test_late_receiver_needs_little_more_than_the_file():
    data = data_of(1_200_000)
    messages = messages_of(data, passes=2)
    assert messages[: len(messages) // 2] * 2 == messages
    enough = math.ceil(1.03 * len(messages_of(data, spare_percent=0)))
    for start in range(1, len(messages) // 2, 211):
        assert receive(messages[start : start + enough]) == data


def test_strangers_do_not_spoil_the_file_wherever_they_are_heard():
    data, ours = data_of(9000), messages_of(data_of(9000))
    scraps = [messages_of(data_of(size))[0] for size in range(8000, 8020)]
    assert receive(scraps + ours[:2] + scraps + ours[2:]) == data
    assert receive(ours[:1] + messages_of(b"a whole file") + ours[1:]) == data
    assert receive(messages_of(data_of(9001)) + ours, max_bytes=9000) == data


def test_whole_file_waits_only_until_an_earlier_one_falls_silent(monkeypatch):
    receiver = AnyFile(output := io.BytesIO())
    monkeypatch.setattr(time, "monotonic", lambda: 1.0)
    for message in messages_of(data_of(9000))[:1] + messages_of(b"later"):
        receiver.hear(message, one_way=True)
    assert not conclude(receiver, ended=False)
    assert receiver.is_waiting
    monkeypatch.setattr(time, "monotonic", lambda: 1.0 + SILENT_SECONDS)
    assert conclude(receiver, ended=False)
    assert output.getvalue() == b"later"


def shares_of(data, rows):
    """Of one stripe, with 8 bytes a share."""
    encoder = StripeEncoder(io.BytesIO(data), Striping(id_of(data), 1, 8))
    return [encoder.share(0, row).pack() for row in rows]


def test_stripe_of_256_data_rows_is_received_in_any_order_without_zfec(monkeypatch):
    for name in "Encoder", "Decoder":
        monkeypatch.setattr(zfec, name, lambda *sizes: pytest.fail(f"zfec was given {sizes}"))
    data = data_of(256 * 8 - 3)
    assert receive(shares_of(data, random.Random(0).sample(range(256), 256))) == data


@pytest.mark.parametrize("data_rows", [1, 128, 255])
def test_row_255_serves_as_parity(data_rows):
    data = data_of(8 * data_rows)
    assert receive(shares_of(data, range(256 - data_rows, 256))) == data


def test_stripe_of_257_data_rows_is_ignored():
    assert "place in the file is impossible" in receive(shares_of(data_of(257 * 8), [0]))


@pytest.mark.parametrize("spare", [0, 1e-20, 0.3, 12, 1000])
def test_sender_plans_at_most_255_data_rows_and_256_in_all(spare):
    for size in range(10_000, 3_000_000, 1999):
        plan = plan_broadcast(FileId(size, b""), PACKET, 2.5, spare)
        assert plan.striping.rows <= 255
        assert plan.striping.rows + plan.spare_rows <= 256


def test_only_shares_that_are_of_use_count_as_new_bytes():
    receiver, counts = AnyFile(io.BytesIO()), []
    for message in shares_of(data_of(32), [0, 0, 9, 0, 9, 1]):
        receiver.hear(message, one_way=True)
        counts.append(receiver.new_bytes)
    assert counts == [8, 8, 16, 16, 16, 24]


@pytest.mark.parametrize("data", [b"", b"sent by release 1"])
def test_chunks_of_transfer_format_1_give_their_file(data):
    chunks = [Chunk(id_of(data), at, data[at : at + 9]) for at in (9, 0) if at <= len(data)]
    stranger = Chunk(id_of(bytes(99)), 0, bytes(9))
    assert receive(map(records.pack, [chunks[0], stranger, *chunks])) == data


def test_refusals_name_their_cause():
    first, *rest = messages_of(data_of(9000), spare_percent=0)
    assert "hash is wrong" in receive([first[:99] + bytes(9) + first[108:], *rest])
    assert "--max-size is 10" in receive(rest, max_bytes=10)
    assert "broadcast format 2" in receive([b"RB\2" + first[3:]])
    with pytest.raises(ValueError, match="a broadcast holds at most"):
        plan_broadcast(FileId(10**12, b""), WIDE, 2.5)
    sender = BroadcastSource(file := io.BytesIO(data_of(9000)), PACKET, 15)
    file.truncate(10)
    with pytest.raises(TransferError, match="became shorter"):
        list(sender.pdus())


def test_damaged_messages_never_give_wrong_bytes(mutate):
    data, rng, arrived = data_of(3000), random.Random(0), 0
    messages = messages_of(data)
    for _ in range(300):
        heard = [mutate(m[:60], rng) + m[60:] if rng.random() < 0.4 else m for m in messages]
        result = receive(heard, max_bytes=10**6)
        assert result == data or isinstance(result, str)
        arrived += result == data
    assert 30 < arrived < 290


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(size):
        (tmp_path / "file").write_bytes(data_of(size))
        with open(tmp_path / "file", "rb") as file:
            sender, receiver = BroadcastSource(file, PACKET, 15), AnyFile(tmp_path / "o")
            tracemalloc.start()
            for message in sender.pdus():
                receiver.hear(message.payload, one_way=True)
        assert conclude(receiver)
        assert receiver.received().sha256 == sender.id.sha256
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(4_500_000) < 1.2 * peak(2_200_000)
