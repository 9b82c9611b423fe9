"""The receiving end of a byte stream."""

import time

import numpy as np
from numpy.typing import NDArray

from .._runtime import BufferRescue
from ..codec.code import CodeLike
from ..link.events import MessageDecoded
from ..support.errors import TransferError
from .packet_input import DEFAULT_CODE, PacketInput

_DRAIN_S = 0.2


class stream_receiver(PacketInput):
    """Packets in and bytes out, with answers on `feedback`. The arguments are `receiver`'s.

    The output never has a hole: if one could not be avoided, it ends there with the cause.
    """

    def __init__(
        self, code: CodeLike | None = DEFAULT_CODE, combiner: str | None = None, threads: int = 1
    ) -> None:
        super().__init__("stream_receiver", code, combiner, threads, [np.uint8])
        self._unwritten = bytearray()
        self._session: int | None = None
        self._count = 0
        self._hole = ""
        self._unread_output = self.rescue_at_unlock(BufferRescue.Side.output)

    def start(self) -> bool:
        self._unwritten[:0] = self._unread_output.take()
        return super().start()

    def has_pending_work(self) -> bool:
        return bool(self._unwritten or self._hole) or self._is_decoding()

    def general_work(
        self, input_items: list[NDArray[np.complex64]], output_items: list[NDArray[np.uint8]]
    ) -> int:
        if not (self._unwritten or self._hole):  # so that a slow reader holds back the sender
            self._decode(input_items[0])
            self.consume_each(len(input_items[0]))
        elif not self._unwritten:
            time.sleep(_DRAIN_S)  # the error stops every block, with whatever it has not yet read
            raise TransferError(f"the stream ends after {self._count} bytes: {self._hole}")
        count = min(len(self._unwritten), len(output_items[0]))
        output_items[0][:count] = np.frombuffer(self._unwritten[:count], np.uint8)
        del self._unwritten[:count]
        return count

    def deliver(self, decoded: MessageDecoded) -> None:
        if self._session is None and decoded.message:
            self._log.warn(f"the stream began {decoded.message} messages before this output")
        if self._session not in (None, decoded.session):
            self._hole = self._hole or "its sender was replaced by another"
        self._session = decoded.session
        if not self._hole:
            self._unwritten += decoded.payload
            self._count += len(decoded.payload)

    def skip(self, messages: range) -> None:
        self._hole = self._hole or f"message {messages[0]} is lost"
