"""A station's sending half: PDUs wait in a bounded queue, and leave packed into messages."""

import math
from collections.abc import Callable
from typing import Any

from ..codec.code import Code
from ..support.errors import TransferError
from .outgoing import Message, Outcome
from .packet import MAX_WINDOW
from .packing import MAX_PDU_BYTES, SEGMENT_OVERHEAD, PduQueue, QueuedPdu
from .send_window import SendWindow

#: Short messages use this profile, whose fewer layers make for longer codewords.
SHORT_PROFILE = "packet"
QUEUE_FULL = "the queue is full"
_LEAST_MESSAGE_BYTES = 200
_LEAST_QUEUE_BYTES = 8000
_CAUTIOUS_MESSAGES = 36  # each keeps a decoder waiting at the receiver


class PduSender:
    """`tell` is given a "delivered" or a "dropped" status that counts each PDU once.

    With a `deadline`, no PDU is sent for longer than that after it came.
    """

    def __init__(
        self,
        code: Code,
        station_id: int,
        tell: Callable[[dict[str, Any]], None],
        queue_bytes: int,
        deadline: float | None,
    ) -> None:
        if code.payload_bytes <= SEGMENT_OVERHEAD:
            raise ValueError(f"a message of {code.payload_bytes} bytes is too short to hold a PDU")
        sessions = (station_id << 8 | epoch % 256 for epoch in range(2**62))
        self.window = SendWindow(
            self._supply, self._report, window=MAX_WINDOW, new_session=sessions.__next__
        )
        self.window.cautious_messages = _CAUTIOUS_MESSAGES
        #: Bytes a second that the link is thought to carry.
        self.speed = math.inf
        #: If set, the queue holds only what that speed clears in this many seconds.
        self.queue_seconds: float | None = None
        self._code, self._tell, self._queue_bytes = code, tell, queue_bytes
        short = Code.from_profile(SHORT_PROFILE)
        self._short_code = short if code.folds > 1 and code.layers > short.layers else code
        self._deadline = math.inf if deadline is None else deadline
        self._queue = PduQueue()
        self._half_delivered: list[QueuedPdu] = []

    @property
    def idle(self) -> bool:
        return self.window.idle and not self._queue

    def put(self, pdu: QueuedPdu) -> bool:
        """Whether the queue had room."""
        limit = self._queue_bytes
        if self.queue_seconds:
            limit = int(min(limit, max(self.speed * self.queue_seconds, _LEAST_QUEUE_BYTES)))
        if len(pdu.data) > MAX_PDU_BYTES:
            self._drop([pdu], f"a PDU holds at most {MAX_PDU_BYTES} bytes")
        elif not self._queue.put(pdu, limit):
            self._drop([pdu], QUEUE_FULL)
            return False
        return True

    def note_new_peer(self) -> None:
        self._drop(self._half_delivered, "the peer that had its start has gone")

    def expire(self, now: float, round_trip: float) -> None:
        """What has waited half of its time would only use up the air time of fresher data."""
        if self._deadline < math.inf:
            self._drop(self._queue.remove_older(now - self._deadline / 2), "past the deadline")
            self.window.expire(now - min(round_trip, self._deadline) / 2, "past the deadline")

    def give_up_all(self, reason: str) -> None:
        self._drop(self._queue.remove_older(math.inf), reason)
        self.window.give_up_all(reason)

    def _supply(self) -> Message | None:
        if not self._queue:
            return None
        timely = max(self.speed * self._deadline / 8, _LEAST_MESSAGE_BYTES)
        payload, pdus = self._queue.pack(int(min(self._code.payload_bytes, timely)))
        code = self._short_code if len(payload) <= self._short_code.payload_bytes else self._code
        return Message.of(code, payload, expires=pdus[0].arrived + self._deadline, label=pdus)

    def _report(self, outcome: Outcome, pdus: list[QueuedPdu]) -> None:
        for pdu in pdus:
            pdu.messages -= 1
        if outcome.reason:
            self._drop(pdus, outcome.reason)
        else:
            ended = [pdu for pdu in pdus if pdu.whole and not (pdu.messages or pdu.lost)]
            self._half_delivered = [pdu for pdu in pdus[-1:] if pdu.messages or not pdu.whole]
            sizes = {"payload_bytes": outcome.payload_bytes, "symbols": outcome.symbols}
            self._tell({"event": "delivered", **_count(ended), **sizes})

    def _drop(self, pdus: list[QueuedPdu], reason: str) -> None:
        if fresh := [pdu for pdu in pdus if not pdu.lost]:
            for pdu in fresh:
                pdu.lost = True
            self._tell({"event": "dropped", **_count(fresh), "reason": reason})
            if any(pdu.essential for pdu in fresh):
                raise TransferError(f"the transceiver dropped a part of a file: {reason}")


def _count(pdus: list[QueuedPdu]) -> dict[str, int]:
    return {"pdus": len(pdus), "bytes": sum(len(pdu.data) for pdu in pdus)}
