"""One message at the sender: which of its parts go out next."""

import math
from collections import deque

from ...support.signals import Symbols
from ..rate import tuning
from ..wire.feedback import Request
from ..wire.packet import MAX_BLOCKS, Message, PlannedRun, threshold_bits

# Past this many unanswered runs, probes repeat the same parts and are not recorded.
_MAX_RECORDED_PROBES = 64


class SentMessage:
    """Sends what the receiver last asked for, less what is already on its way."""

    def __init__(self, message: Message, max_blocks: int) -> None:
        self.message = message
        self.per_block = message.code.parts_per_block
        self.part_symbols = message.code.block_symbols / self.per_block
        self.max_blocks = max_blocks
        self.symbols_sent = 0
        #: How many more may be sent on request. Probes, which go blindly, are not counted.
        self.parts_allowed = max_blocks * self.per_block
        #: The part after the highest that the receiver has ever reported, and how often that rose.
        self.parts_confirmed = self.reports = 0
        self.request: Request | None = None  # None: the receiver has heard nothing of it
        self._in_flight: deque[tuple[int, range]] = deque()  # each with its first sequence number
        self._parts_in_flight = 0
        # What it takes at a capacity of one bit a symbol.
        self._parts_at_unit_rate = threshold_bits(message.code) * self.per_block
        # No one report, which may be damaged, can use up all that is allowed.
        self._most_at_once = math.ceil(self.parts_allowed / 2)

    @property
    def is_decoded(self) -> bool:
        return self.request is not None and self.request.count == 0

    def update(self, heard: int, request: Request | None) -> None:
        """Take the receiver's word on everything up to packet `heard`."""
        self.request = request
        if request and request.next_part > self.parts_confirmed:
            self.parts_confirmed, self.reports = request.next_part, self.reports + 1
        while self._in_flight and self._in_flight[0][0] <= heard:
            sequence, parts = self._in_flight.popleft()
            # A run has one packet for each block.
            first_unheard_block = parts.start // self.per_block + heard + 1 - sequence
            rest = parts[first_unheard_block * self.per_block - parts.start :]
            self._parts_in_flight -= len(parts) - len(rest)
            if rest:
                self._in_flight.appendleft((heard + 1, rest))

    def parts_due(self, rate: float) -> int:
        """How many parts to send now. `rate`, in bits a symbol, sizes a first attempt."""
        due = self._wanted(rate) - self._parts_in_flight
        # Every report moves the estimate a little, and a run that short is mostly header.
        is_trifle = due * self.part_symbols < tuning.LEAST_TOP_UP * self.symbols_sent
        return 0 if self._in_flight and is_trifle else due

    def parts_to_finish(self, rate: float, sure_rate: float) -> int:
        """How many more make a further round trip unlikely."""
        wanted = self._wanted(rate)
        if self.request:
            enough = wanted + self.request.surplus
        else:
            margin = tuning.SHORT_CODEWORD_MARGIN / math.sqrt(self.message.code.info_bits)
            enough = math.ceil(self._parts_at_unit_rate / sure_rate * (1 + margin))
        enough = min(enough, self._most_at_once)
        # With half of the surplus under way, the rest is only a report's small correction.
        return enough - self._parts_in_flight if 2 * self._parts_in_flight < wanted + enough else 0

    def choose(self, most: int) -> range:
        """Up to `most` consecutive parts."""
        request, limit = self.request or Request(most), MAX_BLOCKS * self.per_block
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

    def emit(
        self, place: tuple[int, int, int, int], parts: range, advice: int, is_probe: bool
    ) -> PlannedRun:
        run = PlannedRun(self.message, place, parts, self._weights(), advice)
        self.symbols_sent += run.symbols
        if not is_probe:
            self.parts_allowed -= len(parts)
        if not is_probe or len(self._in_flight) < _MAX_RECORDED_PROBES:
            self._in_flight.append((run.header.sequence, parts))
            self._parts_in_flight += len(parts)
        return run

    def _wanted(self, rate: float) -> int:
        if self.request:
            return min(self.request.count, self._most_at_once)
        opening = self.message.code.folds * self.per_block
        return min(max(opening, int(self._parts_at_unit_rate / rate)), self._most_at_once)

    def _weights(self) -> Symbols | None:
        return None


class AdaptiveMessage(SentMessage):
    """Sends one whole block at a time, weighted for the gains that the earlier ones met."""

    def __init__(self, message: Message, max_blocks: int) -> None:
        super().__init__(message, max_blocks)
        self._rows: list[Symbols] = []
        self._snrs: list[float] = []  # 0 until the receiver says otherwise

    def update(self, heard: int, request: Request | None) -> None:
        super().update(heard, request)
        if request:
            block = request.next_part // self.per_block - 1
            if 0 <= block < len(self._snrs):
                self._snrs[block] = request.snr

    def parts_due(self, rate: float) -> int:
        return 0 if self._in_flight else min(1, super().parts_due(rate))

    def parts_to_finish(self, rate: float, sure_rate: float) -> int:
        return 0

    def choose(self, most: int) -> range:
        if len(self._in_flight) >= _MAX_RECORDED_PROBES:  # this probe replaces the one before
            del self._rows[-1], self._snrs[-1]
        first = len(self._rows) % MAX_BLOCKS * self.per_block
        return range(first, first + self.per_block)

    def _weights(self) -> Symbols:
        from ...design.time_varying import next_row  # only this mode is worth loading SciPy for

        row = next_row(self.message.code, self._rows, self._snrs)
        self._rows.append(row)
        self._snrs.append(0.0)
        return row
