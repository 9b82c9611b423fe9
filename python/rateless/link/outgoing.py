"""One message at the sender: which of its parts go out next."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from .._link import make_run
from ..codec.code import Code
from ..codec.encoder import Encoder
from ..support.signals import Symbols
from .feedback import Request, proof_of
from .packet import MAX_BLOCKS, Header, Parts, Run, threshold_bits

_LEAST_TOP_UP = 0.03  # of what has been sent


class Message(NamedTuple):
    """An encoded payload, ready for a sender."""

    encoder: Encoder  # of the variant
    fingerprint: int  # of the whole code
    variant: int
    payload_bytes: int
    proof: int | None = None
    essential: bool = False  # nothing after it may be delivered without it
    expires: float = math.inf
    label: Any = None  # comes back with its outcome
    ends_burst: bool = False  # for a broadcast

    @classmethod
    def of(cls, code: Code, payload: bytes, **fields: Any) -> "Message":
        variant = code.variant_for(len(payload))
        encoder = Encoder(code.variant(variant), payload)
        return cls(encoder, code.fingerprint, variant, len(payload), proof_of(payload), **fields)

    def run(
        self,
        place: tuple[int, int, int, int],
        parts: range,
        weights: Symbols | None = None,
        advice: int = 0,
        last: bool = False,
    ) -> Run:
        """`place` is the session, sequence, oldest and message of the first packet's header."""
        header = Header(self.fingerprint, *place, self.variant, 0, 0, last)
        return make_run(self.encoder._native, header, parts.start, len(parts), weights, advice)


#: Gives a sender its next message, if there is one, at the last moment.
Supply = Callable[[], Message | None]


class Outcome(NamedTuple):
    """How a message ended: "acknowledged", "sent" (one-way), "gave_up" or "refused", and why."""

    message: int
    payload_bytes: int
    symbols: int
    result: str
    reason: str = ""


#: Is told of each message's end, and given its label.
Report = Callable[[Outcome, Any], None]


class OutgoingMessage:
    """Sends what the receiver last asked for, less what is already on its way."""

    def __init__(self, message: Message, max_blocks: int) -> None:
        self.message = message
        self.code = message.encoder.code
        self.parts = Parts(self.code)
        self.max_blocks = max_blocks
        self.symbols_sent = 0
        self.blocks_granted = 0.0  # sent on request, as opposed to blindly in a silence
        self.request: Request | None = None  # None: the receiver has heard nothing of it
        self._in_flight: deque[tuple[int, range]] = deque()  # each with its first sequence number
        self._parts_in_flight = 0
        self._first_parts = threshold_bits(self.code) * self.parts.per_block

    def update(self, heard: int, request: Request | None) -> None:
        """Take the receiver's word on everything up to packet `heard`."""
        self.request = request
        while self._in_flight and self._in_flight[0][0] <= heard:
            sequence, parts = self._in_flight.popleft()
            # A run has one packet for each block.
            edge = (
                parts.start // self.parts.per_block + heard + 1 - sequence
            ) * self.parts.per_block
            rest = parts[edge - parts.start :]
            self._parts_in_flight -= len(parts) - len(rest)
            if rest:
                self._in_flight.appendleft((heard + 1, rest))

    def parts_due(self, rate: float) -> int:
        """How many parts to send now. `rate`, in bits a symbol, sizes a first attempt."""
        due = self._wanted(rate) - self._parts_in_flight
        # Every report moves the estimate a little, and a run that short is mostly header.
        symbols = due * self.code.block_symbols / self.parts.per_block
        return 0 if self._in_flight and symbols < _LEAST_TOP_UP * self.symbols_sent else due

    def parts_to_finish(self, rate: float, sure_rate: float) -> int:
        """How many more make a further round trip unlikely."""
        wanted = self._wanted(rate)
        if self.request:
            enough = wanted + self.request.surplus
        else:  # the shorter a codeword, the more its luck varies
            enough = math.ceil(self._first_parts / sure_rate * (1 + 0.8 / self.code.info_bits**0.5))
        enough = self._within_reason(enough)
        # Half is no reason for more: every report moves the estimate a little.
        return enough - self._parts_in_flight if 2 * self._parts_in_flight < wanted + enough else 0

    def choose(self, most: int) -> range:
        """Up to `most` consecutive parts."""
        request, limit = self.request or Request(most), MAX_BLOCKS * self.parts.per_block
        under_way = sorted((parts for _, parts in self._in_flight), key=lambda parts: parts.start)
        for span in request.repeat:
            start, stop = span.start, min(span.stop, limit)
            for parts in under_way:
                if start in parts:
                    start = parts.stop
                elif start < parts.start:
                    stop = min(stop, parts.start)
            if start < stop:
                return range(start, stop)[:most]
        sent_to = max((parts.stop for parts in under_way), default=0)
        return range(max(request.next_part, sent_to) % limit, limit)[:most]

    def emit(self, place: tuple[int, int, int, int], parts: range, advice: int) -> Run:
        run = self.message.run(place, parts, self._weights(), advice)
        self._in_flight.append((place[1], parts))
        self._parts_in_flight += len(parts)
        self.symbols_sent += run.symbols
        return run

    def _wanted(self, rate: float) -> int:
        if self.request:
            return self._within_reason(self.request.count)
        opening = self.code.folds * self.parts.per_block
        return self._within_reason(max(opening, int(self._first_parts / rate)))

    def _within_reason(self, parts: int) -> int:
        """No one report, which may be damaged, can use up what a message is allowed."""
        return min(parts, math.ceil(self.max_blocks * self.parts.per_block / 2))

    def _weights(self) -> Symbols | None:
        return None


class AdaptiveMessage(OutgoingMessage):
    """Sends one whole block at a time, weighted for the gains that the earlier ones met."""

    def __init__(self, message: Message, max_blocks: int) -> None:
        super().__init__(message, max_blocks)
        self._rows: list[Symbols] = []
        self._snrs: list[float] = []  # 0 until the receiver says otherwise

    def update(self, heard: int, request: Request | None) -> None:
        super().update(heard, request)
        if request:
            block = request.next_part // self.parts.per_block - 1
            if 0 <= block < len(self._snrs):
                self._snrs[block] = request.snr

    def parts_due(self, rate: float) -> int:
        return 0 if self._in_flight else min(1, super().parts_due(rate))

    def parts_to_finish(self, rate: float, sure_rate: float) -> int:
        return 0

    def choose(self, most: int) -> range:
        first = len(self._rows) % MAX_BLOCKS * self.parts.per_block
        return range(first, first + self.parts.per_block)

    def _weights(self) -> Symbols:
        from ..design.time_varying import next_row  # only this mode is worth loading SciPy for

        row = next_row(self.code, self._rows, self._snrs)
        self._rows.append(row)
        self._snrs.append(0.0)
        return row
