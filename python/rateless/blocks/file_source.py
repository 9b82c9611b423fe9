"""A file as a source of messages, read no faster than the link takes them."""

import os
from collections.abc import Iterator
from typing import BinaryIO

from ..codec.code import CodeLike, as_code
from ..link.packet import MAX_WINDOW
from ..support.errors import TransferError
from . import failure
from .base import Pmt, make_pdu
from .codeword_pdu import ESSENTIAL
from .feeder import Feeder


class file_source(Feeder):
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
        super().__init__(self._messages(), MAX_WINDOW, "file_source")
        self._error: OSError | None = None

    def error(self) -> Exception | None:
        """What ended the reading, if it was not the end of the file."""
        return self._error or failure.of(self.unique_id())

    def _messages(self) -> Iterator[Pmt]:
        # Without `repeat` a gap would spoil the file, so the sender must not go on past one.
        while data := self._read_message():
            yield make_pdu(data, {ESSENTIAL: not self._repeat})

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
