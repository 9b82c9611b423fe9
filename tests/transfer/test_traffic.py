"""What files and streams tell the link: progress, a full output, and why they failed."""

import contextlib
import hashlib
import io
import os
import threading
import time

import pytest
from gnuradio.rateless.support.errors import TransferError
from gnuradio.rateless.transfer import records
from gnuradio.rateless.transfer.any_file import AnyFile
from gnuradio.rateless.transfer.exchange import FileExchange
from gnuradio.rateless.transfer.file_sender import FileSender
from gnuradio.rateless.transfer.output import Output
from gnuradio.rateless.transfer.records import Chunk, FileId, Query, Report, Verdict
from gnuradio.rateless.transfer.stream_format import StreamKind, StreamRecord
from gnuradio.rateless.transfer.stream_sink import MOST_UNWRITTEN_BYTES, StreamSink
from gnuradio.rateless.transfer.stream_source import StreamSource

DATA = bytes(range(200)) * 1000  # more than a pipe holds
FILE = records.identify(io.BytesIO(DATA))


@pytest.fixture
def pipe():
    reading, writing = os.pipe()
    with open(writing, "wb") as writer, open(reading, "rb") as reader:
        yield reader, writer


def hear(traffic, *heard, one_way=False):
    for record in heard:
        payload = record.pack() if isinstance(record, StreamRecord) else records.pack(record)
        with traffic.changed:
            traffic.hear(payload, one_way)


def stream_of(data):
    end = StreamRecord(StreamKind.END, len(data), hashlib.sha256(data).digest())
    return StreamRecord(StreamKind.DATA, 0, data), end


def conclude(traffic):
    with traffic.changed:
        assert traffic.changed.wait_for(lambda: traffic.is_concluded(False), 60)
    traffic.finish()


def deliver(traffic, pdus, count):
    """Acknowledge that many PDUs, and return `new_bytes` after each."""
    counts = []
    for _ in range(count):
        traffic.note_delivered(1, len(next(pdus)))
        counts.append(traffic.new_bytes)
    return counts


def test_each_traffic_states_what_it_gives_and_takes():
    sender = FileSender(io.BytesIO(DATA), 500)
    kinds = [
        (FileExchange(sender), "file", "nothing"),
        (FileExchange(sender, io.BytesIO()), "file", "file"),
        (AnyFile(io.BytesIO()), "nothing", "file"),
        (StreamSource(0, 500, one_way=False), "stream", "nothing"),
        (StreamSink(io.BytesIO()), "nothing", "stream"),
    ]
    for traffic, gives, takes in kinds:
        assert (traffic.gives, traffic.takes) == (gives, takes)


def test_sender_counts_a_chunk_once_for_each_receiver_and_never_a_query():
    sender = FileSender(io.BytesIO(bytes(150)), 100 + records.CHUNK_OVERHEAD)
    exchange = FileExchange(sender)
    pdus = exchange.pdus()
    assert deliver(exchange, pdus, 3) == [100, 150, 150]
    hear(exchange, Report(sender.id, 0, Verdict.INCOMPLETE, (range(100),)))
    assert deliver(exchange, pdus, 2) == [150, 150]
    exchange.note_new_peer()
    hear(exchange, Report(sender.id, 1, Verdict.INCOMPLETE, (range(150),)))
    next(pdus)
    exchange.note_dropped(1, 152, "the queue is full")
    assert deliver(exchange, pdus, 2) == [200, 200]


def test_receiver_counts_a_chunk_once_for_each_sender_and_never_a_query():
    receiver, chunk = AnyFile(io.BytesIO()), Chunk(FILE, 0, DATA[:100])
    stray = Chunk(FileId(9, bytes(32)), 0, b"stray")
    hear(receiver, chunk, Query(FILE, 0), chunk, stray, Chunk(FILE, 50, DATA[50:110]))
    assert receiver.new_bytes == 110
    receiver.note_new_peer()
    hear(receiver, chunk, chunk)
    assert (receiver.new_bytes, receiver.received().done) == (210, 110)


def test_stream_counts_its_bytes_and_not_its_end_record(pipe):
    reader, writer = pipe
    writer.write(b"seven b")
    writer.close()
    source, sink = StreamSource(reader.fileno(), 500, one_way=False), StreamSink(io.BytesIO())
    assert deliver(source, source.pdus(), 2) == [7, 7]
    hear(sink, *stream_of(b"seven b"))
    assert sink.new_bytes == 7


@pytest.mark.parametrize("blocking", [True, False])
@pytest.mark.parametrize("kind", ["file", "broadcast", "stream"])
def test_end_is_full_and_says_nothing_until_its_reader_has_taken_the_last_byte(
    kind, blocking, pipe
):
    reader, writer = pipe
    os.set_blocking(writer.fileno(), blocking)
    receiver = StreamSink(writer) if kind == "stream" else AnyFile(writer)
    heard = stream_of(DATA) if kind == "stream" else (Chunk(FILE, 0, DATA), Query(FILE, 0))
    hear(receiver, *heard, one_way=kind == "broadcast")
    pdus = receiver.pdus()
    assert next(pdus) is None
    assert receiver.is_full and not receiver.is_concluded(False)
    assert reader.read(len(DATA)) == DATA
    conclude(receiver)
    assert not receiver.is_full
    answers = {
        "file": records.pack(Report(FILE, 0, Verdict.VERIFIED)),
        "stream": StreamRecord(StreamKind.CONFIRMATION, len(DATA), FILE.sha256).pack(),
    }
    assert next(pdus) == answers.get(kind)


def test_open_stream_is_full_only_with_much_unwritten(pipe):
    sink = StreamSink(pipe[1])
    hear(sink, StreamRecord(StreamKind.DATA, 0, DATA))
    assert not sink.is_full
    hear(sink, StreamRecord(StreamKind.DATA, len(DATA), bytes(MOST_UNWRITTEN_BYTES)))
    assert sink.is_full
    sink.close()


def test_reader_that_leaves_is_reported_to_the_sender(pipe):
    reader, writer = pipe
    reader.close()
    receiver = AnyFile(writer)
    hear(receiver, Chunk(FILE, 0, DATA))
    with pytest.raises(TransferError, match="the output: Broken pipe"):
        conclude(receiver)
    assert records.unpack(next(receiver.pdus())).verdict == Verdict.CANNOT_WRITE


def test_stream_replaces_an_old_file_only_when_it_begins(tmp_path):
    (path := tmp_path / "old").write_bytes(b"old")
    with contextlib.closing(StreamSink(path)) as late:
        hear(late, StreamRecord(StreamKind.DATA, 100, b"the middle"))
        with pytest.raises(TransferError, match="ends after 0 bytes"):
            conclude(late)
    assert path.read_bytes() == b"old"
    with contextlib.closing(StreamSink(path)) as empty:
        hear(empty, *stream_of(b""))
        conclude(empty)
    assert path.read_bytes() == b""


def test_closing_in_the_middle_of_a_file_leaves_the_old_one_and_nothing_else(tmp_path):
    def endless():
        while True:
            yield b"new"
            has_written.set()
            time.sleep(0.01)

    (path := tmp_path / "old").write_bytes(b"old")
    output, has_written = Output(path, threading.Condition()), threading.Event()
    output.start(endless(), atomic=True)
    assert has_written.wait(60)
    output.close()
    assert [entry.read_bytes() for entry in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("receiver", [AnyFile, StreamSink])
@pytest.mark.parametrize("message", [b"\x1b[2J", b"RF\x09", b"RS\x09" + bytes(9), b"RS", b""])
def test_messages_that_are_not_records_are_named_but_not_shown(receiver, message):
    traffic = receiver(io.BytesIO())
    traffic.hear(message, one_way=False)
    assert "a message was ignored" in traffic.trouble()
    assert traffic.trouble().isprintable()
    assert traffic.received() is None


def test_acknowledgements_and_other_files_reports_are_not_success():
    exchange = FileExchange(sender := FileSender(io.BytesIO(b"data"), 2000))
    deliver(exchange, exchange.pdus(), 2)  # the chunk and the query
    ours = Report(sender.id, 0, Verdict.VERIFIED)
    hear(exchange, Report(FileId(4, bytes(32)), 0, Verdict.VERIFIED))
    hear(exchange, ours, one_way=True)  # as from a recording
    assert not exchange.is_concluded(False)
    hear(exchange, ours)
    assert exchange.is_concluded(False)
