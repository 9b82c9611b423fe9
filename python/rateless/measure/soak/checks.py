"""What must hold at every step of a simulation. It knows only what a user could see."""

import gc
import random
import struct
import types

from ...codec.code import Code

_LABEL = struct.Struct("!II")  # which start of which station sent it, and its number there
LEAST_PDU_BYTES = _LABEL.size
_FILLER = random.Random(0).randbytes(65535 + 256)
_SHARED = type, types.ModuleType, types.FunctionType, Code


class BrokenInvariantError(Exception):
    pass


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise BrokenInvariantError(complaint)


def _pdu(sender: int, number: int, size: int) -> bytes:
    return _LABEL.pack(sender, number) + _FILLER[number % 256 :][: size - _LABEL.size]


class Ledger:
    """Follows every PDU. Each start of a station has its own number, as sender and receiver."""

    def __init__(self) -> None:
        self.offered = 0
        self._sizes: list[int] = []
        self._arrived: set[int] = set()
        self._uncounted: dict[int, dict[int, float]] = {}  # for each sender: when each was offered
        self._newest: dict[tuple[int, int], int] = {}  # from each sender, at each receiver

    def offer(self, sender: int, size: int, now: float) -> bytes:
        number, self.offered = self.offered, self.offered + 1
        self._sizes.append(size)
        self._uncounted.setdefault(sender, {})[number] = now
        return _pdu(sender, number, size)

    def note_arrival(self, receiver: int, pdu: bytes) -> None:
        require(len(pdu) >= _LABEL.size, "a PDU came out that nobody sent")
        sender, number = _LABEL.unpack_from(pdu)
        is_whole = number < self.offered and pdu == _pdu(sender, number, self._sizes[number])
        require(is_whole, f"PDU {number} came out changed")
        newest = self._newest.get((sender, receiver), -1)
        require(
            number > newest, f"PDU {number} came out after PDU {newest}: twice, or out of order"
        )
        self._newest[sender, receiver] = number
        self._arrived.add(number)

    def note_counted(self, pdu: bytes, is_delivered: bool) -> None:
        sender, number = _LABEL.unpack_from(pdu)
        require(
            self._uncounted[sender].pop(number, None) is not None, f"PDU {number} was counted twice"
        )
        has_arrived = number in self._arrived
        require(
            has_arrived or not is_delivered,
            f"PDU {number} was counted as delivered, and never came out",
        )

    def uncounted(self, sender: int) -> dict[int, float]:
        return self._uncounted.get(sender, {})


def count_objects(root: object) -> int:
    """All that `root` holds, as a measure of its memory."""
    seen, unvisited = {id(root)}, [root]
    while unvisited:
        for each in gc.get_referents(unvisited.pop()):
            if id(each) not in seen and not isinstance(each, _SHARED):
                seen.add(id(each))
                unvisited.append(each)
    return len(seen)
