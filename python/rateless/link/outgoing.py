"""One message at the sender: which of its parts go out next."""

from collections import deque

from ..codec.encoder import Encoder
from ..support.signals import Symbols
from .feedback import Request
from .packet import MAX_BLOCKS, Parts


class OutgoingMessage:
    """Sends what the receiver last asked for, less what is already on its way."""

    def __init__(self, encoder: Encoder, variant: int, payload_bytes: int) -> None:
        self.code = encoder.code
        self.variant = variant
        self.payload_bytes = payload_bytes
        self.parts = Parts(self.code)
        self.symbols_sent = 0
        self.essential = False
        self.blocks_granted = 0.0  # sent on request, as opposed to blindly in a silence
        self.request: Request | None = None  # None: the receiver has heard nothing of it
        self._encoder = encoder
        self._in_flight: deque[tuple[int, range]] = deque()
        self._parts_in_flight = 0

    def update(self, heard: int, request: Request | None) -> None:
        """Take the receiver's word on everything up to packet `heard`."""
        self.request = request
        while self._in_flight and self._in_flight[0][0] <= heard:
            self._parts_in_flight -= len(self._in_flight.popleft()[1])

    def parts_due(self, rate: float) -> int:
        """How many parts to send now. `rate`, in bits a symbol, sizes a first attempt."""
        wanted = self.request.count if self.request else self._first_attempt(rate)
        return wanted - self._parts_in_flight

    def choose(self, most: int) -> range:
        """Up to `most` consecutive parts of one block."""
        request = self.request or Request(most)
        repeat = [
            part
            for part in request.repeat
            if part < MAX_BLOCKS * self.parts.per_block
            and not any(part in parts for _, parts in self._in_flight)
        ]
        if not repeat:
            sent_to = self._in_flight[-1][1].stop if self._in_flight else 0
            if sent_to <= request.next_part:  # the newest was a repeat: look further back
                sent_to = max((parts.stop for _, parts in self._in_flight), default=0)
            first = max(request.next_part, sent_to) % (MAX_BLOCKS * self.parts.per_block)
            return self.parts.rest_of_block(first)[:most]
        parts = self.parts.rest_of_block(repeat[0])[:most]
        return range(parts.start, next((p for p in parts if p not in repeat), parts.stop))

    def emit(self, sequence: int, parts: range) -> tuple[Symbols, Symbols | None]:
        """The symbols of these parts, and their weights if they are not the code's own."""
        block, span = self.parts.locate(parts)
        weights = self._weights()
        symbols = self._encoder.block(block, weights=weights)[span]
        self._in_flight.append((sequence, parts))
        self._parts_in_flight += len(parts)
        self.symbols_sent += len(symbols)
        return symbols, weights

    def _first_attempt(self, rate: float) -> int:
        code = self.code
        blocks = max(code.folds, code.layers * code.info_bits / rate / code.block_symbols)
        return int(blocks * self.parts.per_block)

    def _weights(self) -> Symbols | None:
        return None


class AdaptiveMessage(OutgoingMessage):
    """Sends one whole block at a time, weighted for the gains that the earlier ones met."""

    def __init__(self, encoder: Encoder, variant: int, payload_bytes: int) -> None:
        super().__init__(encoder, variant, payload_bytes)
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

    def choose(self, most: int) -> range:
        return self.parts.rest_of_block(len(self._rows) % MAX_BLOCKS * self.parts.per_block)

    def _weights(self) -> Symbols:
        from ..design.time_varying import next_row  # only this mode is worth loading SciPy for

        row = next_row(self.code, self._rows, self._snrs)
        self._rows.append(row)
        self._snrs.append(0.0)
        return row
