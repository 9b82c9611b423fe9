"""The transfer's records, and its two sides joined directly."""

import contextlib
import hashlib
import io
import random
import threading

import pytest
from gnuradio.rateless.support.errors import TransferError
from gnuradio.rateless.transfer import coverage, records
from gnuradio.rateless.transfer.file_receiver import FileReceiver
from gnuradio.rateless.transfer.file_sender import FileSender
from gnuradio.rateless.transfer.output import Output
from gnuradio.rateless.transfer.records import Chunk, FileId, Query, Report, Verdict
from hypothesis import given
from hypothesis import strategies as st

FILE = FileId(1000, bytes(range(32)))
HEADER = "5246 01 {:02x} 00000000000003e8" + FILE.sha256.hex()
VERSION_1 = {
    Chunk(FILE, 258, b"abc"): HEADER.format(1) + "0000000000000102 616263",
    Query(FILE, 7): HEADER.format(2) + "00000007",
    Report(FILE, 7, Verdict.INCOMPLETE, (range(1, 1000),)): HEADER.format(3)
    + "00000007 00 0000000000000001 00000000000003e8",
    Report(FILE, 0, Verdict.VERIFIED): HEADER.format(3) + "00000000 01",
}
DATA = random.Random(1).randbytes(20_000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out"


class PatientReceiver(FileReceiver):
    """Waits until the output is written before it reports."""

    def __init__(self, path):
        self.changed = threading.Condition()
        super().__init__(Output(path, self.changed))

    def next_record(self):
        with self.changed:
            self.changed.wait_for(lambda: not self._output.is_writing)
        return super().next_record()


@pytest.fixture
def receiver(path):
    with contextlib.closing(PatientReceiver(path)) as side:
        yield side


def exchange(sender, receiver, lost=lambda record: False, most=1000):
    """Run until neither side has more to say, and return the records sent forward."""
    sent = []
    while len(sent) < most and (record := sender.next_record()):
        sent.append(record)
        if not lost(record):
            receiver.hear(records.unpack(records.pack(record)))
        if report := receiver.next_record():
            sender.hear(records.unpack(records.pack(report)))
    return sent


@pytest.mark.parametrize(("record", "text"), VERSION_1.items())
def test_frames_are_laid_out_as_documented(record, text):
    assert records.pack(record) == bytes.fromhex(text)
    assert records.unpack(bytes.fromhex(text)) == record


def test_later_version_is_named():
    with pytest.raises(records.RecordError, match="format 2, and this release reads 1"):
        records.unpack(b"RF\x02")


def test_fuzzed_frames_are_refused_or_stay_within_their_file(mutate):
    rng, accepted = random.Random(0), 0
    for _ in range(20_000):
        message = mutate(bytes.fromhex(rng.choice(list(VERSION_1.values()))), rng)
        with contextlib.suppress(records.RecordError):
            record = records.unpack(message)
            accepted += 1
            assert records.pack(record) == message
            if isinstance(record, Chunk):
                assert record.offset + len(record.data) <= record.file.size
            assert all(gap.stop <= record.file.size for gap in getattr(record, "missing", ()))
    assert 1000 < accepted < 19_000


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40))))
def test_coverage_agrees_with_a_set(ranges):
    covered, expected = coverage.Coverage(40), set()
    for start, stop in ranges:
        assert covered.add(start, stop) == len(set(range(start, stop)) - expected)
        expected.update(range(start, stop))
    assert covered.count == len(expected)
    assert [n for gap in covered.gaps() for n in gap] == sorted(set(range(40)) - expected)


def test_scattered_chunks_claim_bounded_memory():
    covered = coverage.Coverage(10**9)
    for start in range(0, 4 * coverage.MAX_RANGES, 2):
        covered.add(start, start + 1)
    assert covered.count == coverage.MAX_RANGES
    assert covered.add(1, 2) == 1


@pytest.mark.parametrize("size", [0, 1, 447, 448, 449, 20_000])
def test_any_size_arrives(size, receiver, path):
    sender = FileSender(io.BytesIO(DATA[:size]), 500)
    sent = exchange(sender, receiver)
    assert path.read_bytes() == DATA[:size]
    assert sender.verified
    assert max(len(records.pack(record)) for record in sent) <= 500


def test_only_what_is_missing_is_sent_again(receiver, path):
    rng, lost = random.Random(2), []

    def lose(record):
        lost.append(isinstance(record, Chunk) and rng.random() < 0.5)
        return lost[-1]

    sent = exchange(FileSender(io.BytesIO(DATA), 200), receiver, lose)
    assert path.read_bytes() == DATA
    assert sum(isinstance(record, Chunk) for record in sent) == -(-len(DATA) // 148) + sum(lost)


def test_receiver_that_restarts_after_the_last_chunk_gets_the_file(receiver, path):
    sender = FileSender(io.BytesIO(DATA), 500)
    exchange(sender, receiver, lost=lambda record: True)
    sender.ask_again()
    exchange(sender, receiver)
    assert sender.verified
    assert path.read_bytes() == DATA


def test_sender_that_restarts_with_another_file_replaces_the_first(receiver, path):
    exchange(FileSender(io.BytesIO(DATA), 500), receiver, most=30)
    receiver.note_new_peer()
    exchange(FileSender(io.BytesIO(DATA[::-1][:9000]), 500), receiver)
    assert path.read_bytes() == DATA[::-1][:9000]


def test_chunk_of_another_file_is_a_stray_unless_the_sender_has_restarted(receiver, path):
    sender = FileSender(io.BytesIO(DATA), 500)
    exchange(sender, receiver, most=30)
    receiver.hear(Chunk(FILE, 0, b"stray"))
    assert len(exchange(sender, receiver)) < 20
    assert path.read_bytes() == DATA


def test_file_that_changes_while_sent_leaves_the_old_output(receiver, path):
    path.write_bytes(b"old")
    file = io.BytesIO(DATA)
    sender = FileSender(file, 500)
    file.getbuffer()[5000] ^= 1
    with pytest.raises(TransferError, match="wrong hash"):
        exchange(sender, receiver)
    assert [entry.read_bytes() for entry in path.parent.iterdir()] == [b"old"]


def test_file_that_shrinks_while_sent_is_an_error(receiver):
    file = io.BytesIO(DATA)
    sender = FileSender(file, 500)
    file.truncate(1000)
    with pytest.raises(TransferError, match="became shorter"):
        exchange(sender, receiver)


def test_size_claimed_on_the_air_cannot_fill_the_disk(receiver, path):
    receiver.hear(Chunk(FileId(2**48, hashlib.sha256().digest()), 2**47, b"x"))
    assert receiver.next_record().verdict == Verdict.TOO_LARGE
    assert not path.exists()


def test_receiver_that_keeps_nothing_does_not_hold_the_sender_for_ever(receiver):
    with pytest.raises(TransferError, match="keeps asking"):
        exchange(
            FileSender(io.BytesIO(DATA), 5000), receiver, lambda record: isinstance(record, Chunk)
        )
