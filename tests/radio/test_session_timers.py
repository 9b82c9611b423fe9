"""When a transfer gives up and when it must not, on a scripted station and clock."""

import contextlib
import io
import types
from pathlib import Path

import pytest
from gnuradio.rateless.apps import meters
from gnuradio.rateless.apps.station import Settled
from gnuradio.rateless.apps.transfer import records, session
from gnuradio.rateless.apps.transfer.incoming import IncomingFile
from gnuradio.rateless.apps.transfer.outgoing import OutgoingFile
from gnuradio.rateless.support.errors import TransferError

DATA = bytes(range(256)) * 40
CHUNKS = [
    records.pack(chunk) for chunk in iter(OutgoingFile(io.BytesIO(DATA), 200, 1).next_record, None)
]


class Script:
    """A station that hears one message a second, and has all that it sends acknowledged."""

    window, ended, deaf_until, packets_refused = 8, False, 0, 0

    def __init__(self, monkeypatch, heard=()):
        self.now, self.sent = 0.0, []
        self._heard, self._settled = iter(heard), 0
        for module in (session, meters):
            monkeypatch.setattr(module, "time", types.SimpleNamespace(monotonic=lambda: self.now))
        self.meters = meters.Meters(1e6, listening=True)
        self.meters.note({"event": "burst", "snr_db": 5.0, "carrier_offset": 0.0})

    def send(self, payload):
        self.sent.append(records.unpack(payload))

    def events(self, timeout):
        self.now += 1
        assert self.now < 1000, "the transfer hangs"
        if self.now > self.deaf_until:
            yield from [Settled(True)] * (len(self.sent) - self._settled)
            self._settled = len(self.sent)
        if message := next(self._heard, None):
            yield message


def receive(station, path, timeout=10):
    with contextlib.closing(IncomingFile(path)) as incoming:
        session.Session(station, None, incoming, timeout, wait=100).run()


def test_receiver_sits_through_a_second_pass_longer_than_its_timeout(monkeypatch, tmp_path):
    station = Script(monkeypatch, [None] * 50 + CHUNKS[:-1] + CHUNKS)
    receive(station, tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == DATA
    assert [report.verdict for report in station.sent] == [records.Verdict.VERIFIED]


def test_receiver_that_was_asked_stays_until_its_answer_is_through(monkeypatch, tmp_path):
    query = records.Query(records.unpack(CHUNKS[0]).file, 0)
    station = Script(monkeypatch, [*CHUNKS[:-1], records.pack(query), CHUNKS[-1]])
    station.deaf_until = len(CHUNKS) + 25
    receive(station, tmp_path / "copy", timeout=30)
    assert station.now == station.deaf_until + 1


def test_receiver_that_cannot_write_the_file_does_not_wait_out_its_timeout(monkeypatch):
    query = records.Query(records.unpack(CHUNKS[0]).file, 0)
    station = Script(monkeypatch, [*CHUNKS[:-1], records.pack(query), CHUNKS[-1]])
    station.deaf_until = 1000
    with pytest.raises(TransferError, match="No space"):
        receive(station, Path("/dev/full"), timeout=60)
    assert station.now < len(CHUNKS) + 10


def test_messages_that_are_not_frames_are_named_but_not_shown(monkeypatch, tmp_path):
    with pytest.raises(TransferError, match="not part of a file transfer") as failure:
        receive(Script(monkeypatch, [b"\x1b[2J"] * 2000), tmp_path / "copy")
    assert str(failure.value).isprintable()


def test_acknowledgements_alone_are_not_success(monkeypatch):
    station = Script(monkeypatch)
    with pytest.raises(TransferError, match="did not confirm"):
        session.Session(station, OutgoingFile(io.BytesIO(DATA), 2000), None, timeout=10).run()
    assert sum(isinstance(record, records.Query) for record in station.sent) > 1
