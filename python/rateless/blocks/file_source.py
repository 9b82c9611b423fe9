"""A file as a source of messages, read no faster than the link takes them."""

import os
import threading
import time
from typing import BinaryIO

from ..codec.code import CodeLike, as_code
from ..link.credit import Credit
from ..link.packet import MAX_WINDOW
from ..support.errors import TransferError
from . import failure
from .base import SYSTEM, Block, Pmt, done_message, make_pdu
from .codeword_pdu import ESSENTIAL

_POLL_S = 0.05
_UNCONNECTED_S = 3.0  # a program may post to `status` without a connection


class file_source(Block):
    """Cuts a file into full messages on `pdus`, and ends with the file.

    With the sender's `status` connected back, at most 64 messages are unfinished at a time.
    If one of them cannot be sent, the flowgraph ends there with the cause, unless `repeat` is set.
    `file` is a path or a binary file object; `repeat` starts a seekable one over at its end.
    """

    def __init__(
        self,
        file: str | os.PathLike[str] | BinaryIO,
        code: CodeLike = "wide",
        repeat: bool = False,
    ) -> None:
        self._message_bytes = as_code(code).payload_bytes
        self._owns_file = isinstance(file, str | os.PathLike)
        self._file: BinaryIO = (
            open(file, "rb", buffering=0)  # noqa: SIM115
            if isinstance(file, str | os.PathLike)
            else file
        )
        if repeat and not self._file.seekable():
            raise ValueError("only a file that can seek can repeat")
        self._repeat = repeat
        super().__init__("file_source")
        self._add_input("status", self._on_status)
        self._pdus = self._add_output("pdus")

        self._credit = Credit(MAX_WINDOW)
        self._lock = threading.Lock()
        self._running = self._reading = self._ended = False
        self._error: OSError | None = None

    def error(self) -> Exception | None:
        """What ended the reading, if it was not the end of the file."""
        return self._error or failure.of(self.unique_id())

    def start(self) -> bool:
        # A read from a pipe can block for good, which the scheduler's thread must not.
        with self._lock:
            self._running = True
            if not self._reading:
                self._reading = True
                pump = self._guarded(self._pump, None)
                threading.Thread(target=pump, name="rateless-file", daemon=True).start()
        return True

    def stop(self) -> bool:
        self._running = False
        return True

    def _on_status(self, _: Pmt) -> None:
        self._credit.give_back()

    def _pump(self) -> None:
        last_credit = time.monotonic()
        # Without `repeat` a gap would spoil the file, so the sender must not go on past one.
        metadata = {ESSENTIAL: not self._repeat}
        while self._goes_on():
            if self._credit.take(_POLL_S):
                if data := self._read_message():
                    self.message_port_pub(self._pdus, make_pdu(data, metadata))
                last_credit = time.monotonic()
            elif time.monotonic() - last_credit > _UNCONNECTED_S:
                if not failure.has_publisher(self, "status"):
                    raise TransferError(
                        f"file_source has sent {MAX_WINDOW} messages and heard of none: "
                        "connect the sender's `status` port to its own"
                    )
                last_credit = time.monotonic()

    def _goes_on(self) -> bool:
        with self._lock:
            self._reading = self._running and not self._ended
            if self._running and not self._reading:
                self._post(SYSTEM, done_message())
            return self._reading

    def _read_message(self) -> bytes:
        data = b""
        try:
            while len(data) < self._message_bytes and (
                piece := self._read(self._message_bytes - len(data))
            ):
                data += piece
        except OSError as error:
            self._error = error
            self._log.error(f"cannot read the file: {error}")
        except ValueError as error:  # how Python says that a file is closed
            raise TransferError(f"cannot read the file: {error}") from None
        self._ended = len(data) < self._message_bytes
        if self._ended and self._owns_file:
            self._file.close()
        return data

    def _read(self, count: int) -> bytes:
        piece = self._file.read(count)
        if not piece and self._repeat:
            self._file.seek(0)
            return self._file.read(count)
        return piece
