"""PDUs in messages: small ones share a message, and large ones span several.

A message is a row of segments. Each starts with the number 4 × its length, plus 2 if its PDU began
earlier, plus 1 if its PDU goes on in the next message.
"""

from collections.abc import Iterator

from .numbers import pack_numbers, read_number

MAX_PDU_BYTES = 65535
#: The most that a segment's number takes.
SEGMENT_OVERHEAD = 3
_BEGAN_EARLIER, _GOES_ON = 2, 1


def pack_segment(data: bytes, began_earlier: bool, goes_on: bool) -> bytes:
    flags = (_BEGAN_EARLIER if began_earlier else 0) | (_GOES_ON if goes_on else 0)
    return pack_numbers([4 * len(data) + flags]) + data


class Reassembler:
    """Gives only whole PDUs of one session: one that lacks a segment is left out."""

    def __init__(self) -> None:
        self._begun: bytes | None = None
        self._next_message = 0

    def take(self, message: int, payload: bytes) -> Iterator[bytes]:
        """A payload that is not made of segments raises ValueError."""
        begun = self._begun if message == self._next_message else None
        self._begun, self._next_message = None, message + 1
        position = 0
        while position < len(payload):
            number, start = read_number(payload, position)
            position = start + number // 4
            if position > len(payload):
                raise ValueError("a segment runs past the end of its message")
            if 0 < number < 4:
                raise ValueError(f"it holds the marker {number}, which is for a later release")
            before = begun if number & _BEGAN_EARLIER else b""
            begun = None
            if before is None or len(before) + position - start > MAX_PDU_BYTES:
                continue
            if not number & _GOES_ON:
                yield before + payload[start:position]
            elif position == len(payload):
                self._begun = before + payload[start:position]
