"""A file as a source of messages, read no faster than the link takes them."""

import os
import threading
from typing import BinaryIO

from ..link.packet import MAX_WINDOW
from ..lookup import CodeLike, as_code
from .base import SYSTEM, Block, Pmt, done_message, make_pdu


class file_source(Block):
    """Cuts a file into full messages on `pdus`, and ends with the file.

    With the sender's `status` connected back, at most 64 messages are unfinished at a time.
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

        self._changed = threading.Condition()
        self._credit = MAX_WINDOW
        self._running = self._reading = self._ended = False
        self._error: OSError | None = None

    def error(self) -> OSError | None:
        """What ended the reading, if it was not the end of the file."""
        return self._error

    def start(self) -> bool:
        # A read from a pipe can block for good, which the scheduler's thread must not.
        with self._changed:
            self._running = True
            if not self._reading:
                self._reading = True
                threading.Thread(target=self._pump, name="rateless-file", daemon=True).start()
        return True

    def stop(self) -> bool:
        with self._changed:
            self._running = False
            self._changed.notify()
        return True

    def _on_status(self, _: Pmt) -> None:
        with self._changed:
            self._credit += 1
            self._changed.notify()

    def _pump(self) -> None:
        while self._take_credit():
            if data := self._read_message():
                self.message_port_pub(self._pdus, make_pdu(data))

    def _take_credit(self) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._credit or self._ended or not self._running)
            self._reading = self._running and not self._ended
            if self._reading:
                self._credit -= 1
            elif self._running:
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
