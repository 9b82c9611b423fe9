"""PDUs in messages: small ones share a message, and large ones span several.

A message is a row of segments. Each starts with the number 4 × its length, plus 2 if its PDU began
earlier, plus 1 if its PDU goes on in the next message.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from .numbers import pack_numbers, read_number

MAX_PDU_BYTES = 65535
#: The most that a segment's number takes.
SEGMENT_OVERHEAD = 3
_BEGAN_EARLIER, _GOES_ON = 2, 1
_BOOKKEEPING_BYTES = 32  # charged for each PDU, so that empty ones fill a queue too


@dataclass(slots=True)
class QueuedPdu:
    data: bytes
    arrived: float
    essential: bool = False  # nothing after it may be delivered without it
    packed: int = 0  # bytes
    messages: int = 0  # that hold a part of it and have not ended
    whole: bool = False  # whether all of it is packed
    lost: bool = False


class PduQueue:
    def __init__(self) -> None:
        self.size = 0
        self._pdus: deque[QueuedPdu] = deque()

    def __len__(self) -> int:
        return len(self._pdus)

    def put(self, pdu: QueuedPdu, limit: float) -> bool:
        """Whether there was room. An empty queue takes any one PDU."""
        if self._pdus and self.size + len(pdu.data) + _BOOKKEEPING_BYTES > limit:
            return False
        self._pdus.append(pdu)
        self.size += len(pdu.data) + _BOOKKEEPING_BYTES
        return True

    def remove_older(self, time: float) -> list[QueuedPdu]:
        removed = []
        while self._pdus and self._pdus[0].arrived < time:
            removed.append(self._pop())
        return removed

    def pack(self, room: int) -> tuple[bytes, list[QueuedPdu]]:
        """One message's payload, and the PDUs that it holds some of."""
        payload, held = bytearray(), []
        while self._pdus and (free := room - len(payload) - SEGMENT_OVERHEAD) > 0:
            pdu = self._pdus[0]
            part, began_earlier = pdu.data[pdu.packed : pdu.packed + free], pdu.packed > 0
            pdu.packed += len(part)
            pdu.messages += 1
            pdu.whole = pdu.packed == len(pdu.data)
            flags = _BEGAN_EARLIER * began_earlier + _GOES_ON * (not pdu.whole)
            payload += pack_numbers([4 * len(part) + flags]) + part
            held.append(pdu)
            if not pdu.whole:
                break
            self._pop()
        return bytes(payload), held

    def _pop(self) -> QueuedPdu:
        self.size -= len(self._pdus[0].data) + _BOOKKEEPING_BYTES
        return self._pdus.popleft()


class Unpacker:
    """Gives only whole PDUs: one that lacks a part is left out."""

    def __init__(self) -> None:
        self._begun: bytes | None = None
        self._expected = (0, 0)

    def unpack(self, session: int, message: int, payload: bytes) -> Iterator[bytes]:
        """A payload that is not made of segments raises ValueError."""
        begun = self._begun if (session, message) == self._expected else None
        self._begun, self._expected = None, (session, message + 1)
        position = 0
        while position < len(payload):
            number, start = read_number(payload, position)
            position = start + number // 4
            if position > len(payload):
                raise ValueError("a segment runs past the end of its message")
            before, begun = begun if number & _BEGAN_EARLIER else b"", None
            if before is None or len(before) + position - start > MAX_PDU_BYTES:
                continue
            if not number & _GOES_ON:
                yield before + payload[start:position]
            elif position == len(payload):
                self._begun = before + payload[start:position]
