"""A file as a source of messages, read no faster than the link takes them."""

import os
from collections.abc import Iterator
from typing import BinaryIO

from ..codec.code import CodeLike, as_code
from ..link.wire.packet import MAX_WINDOW
from ..support.errors import TransferError
from .codeword_pdu import ESSENTIAL
from .feeder import Feeder
from .pmts import Pmt, make_pdu
from .scheduler import failure_of, wait_briefly


class file_source(Feeder):
    """Cuts a file into full messages on `pdus`, and ends with the file.

    With the sender's `status` connected back, at most 64 messages are unfinished at a time.
    If one of them cannot be sent, the flowgraph ends there with the cause, unless `repeat` is set.
    A read error ends it too.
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

    def error(self) -> Exception | None:
        """What ended the reading, if it was not the end of the file."""
        return self._source_error or failure_of(self.unique_id())

    def _messages(self) -> Iterator[Pmt | None]:
        # Without `repeat` a gap would spoil the file, so the sender must not go on past one.
        metadata = {ESSENTIAL: not self._repeat}
        message = b""
        try:
            while (piece := self._read(self._message_bytes - len(message))) != b"":
                if piece is None:  # a non-blocking file has nothing yet
                    wait_briefly()
                    yield None
                    continue
                message += piece
                if len(message) == self._message_bytes:
                    yield make_pdu(message, metadata)
                    message = b""
        finally:
            if self._owns_file:
                self._file.close()
        if message:
            self._ended = True
            yield make_pdu(message, metadata)

    def _read(self, count: int) -> bytes | None:
        try:
            piece = self._file.read(count)
            if piece == b"" and self._repeat:
                self._file.seek(0)
                piece = self._file.read(count)
        except OSError as error:
            if error.errno and not error.filename:
                error.filename = getattr(self._file, "name", None)
            raise
        except ValueError as error:  # how Python says that a file is closed
            raise TransferError(f"cannot read the file: {error}") from None
        return piece
