"""PDUs that wait to be packed into messages."""

import math
from collections import deque
from dataclasses import dataclass

from ..wire.segments import SEGMENT_OVERHEAD, pack_segment

_BOOKKEEPING_BYTES = 32  # charged for each PDU, so that empty ones fill a queue too


@dataclass(slots=True, eq=False)
class QueuedPdu:
    data: bytes
    arrived_at: float
    essential: bool = False  # nothing after it may be delivered without it
    bytes_packed: int = 0
    is_packed: bool = False  # all of it
    open_messages: int = 0  # that hold a part of it and have not ended
    is_dropped: bool = False


class PduQueue:
    def __init__(self) -> None:
        self.size = 0
        self._pdus: deque[QueuedPdu] = deque()

    def __len__(self) -> int:
        return len(self._pdus)

    @property
    def oldest_unpacked_at(self) -> float:
        """When the oldest PDU of which nothing has been packed arrived."""
        return next((pdu.arrived_at for pdu in self._pdus if not pdu.bytes_packed), math.inf)

    @property
    def oldest_at(self) -> float:
        return self._pdus[0].arrived_at if self._pdus else math.inf

    def put(self, pdu: QueuedPdu, limit: float) -> bool:
        """Whether there was room. An empty queue takes any one PDU."""
        if self._pdus and self.size + len(pdu.data) + _BOOKKEEPING_BYTES > limit:
            return False
        self._pdus.append(pdu)
        self.size += len(pdu.data) + _BOOKKEEPING_BYTES
        return True

    def remove_until(self, time: float, keep_begun: bool = False) -> list[QueuedPdu]:
        """Those that arrived by then. One whose start has been packed may be left to finish."""
        is_kept = keep_begun and self._pdus and self._pdus[0].bytes_packed
        begun = [self._pdus.popleft()] if is_kept else []
        removed = []
        while self._pdus and self._pdus[0].arrived_at <= time:
            removed.append(self._pop())
        self._pdus.extendleft(begun)
        return removed

    def remove_dropped(self) -> None:
        """The rest of a PDU is useless once an earlier part of it has been given up."""
        if self._pdus and self._pdus[0].is_dropped:
            self._pop()

    def pack(self, room: int, most_pdus: float = math.inf) -> tuple[bytes, list[QueuedPdu]]:
        """One message's payload, and the PDUs that it holds some of."""
        payload, held = bytearray(), list[QueuedPdu]()
        while self._pdus and len(held) < most_pdus:
            if (free := room - len(payload) - SEGMENT_OVERHEAD) <= 0:
                break
            pdu = self._pdus[0]
            start = pdu.bytes_packed
            pdu.bytes_packed = min(start + free, len(pdu.data))
            pdu.is_packed = pdu.bytes_packed == len(pdu.data)
            pdu.open_messages += 1
            payload += pack_segment(pdu.data[start : start + free], start > 0, not pdu.is_packed)
            held.append(pdu)
            if not pdu.is_packed:
                break
            self._pop()
        return bytes(payload), held

    def _pop(self) -> QueuedPdu:
        self.size -= len(self._pdus[0].data) + _BOOKKEEPING_BYTES
        return self._pdus.popleft()
