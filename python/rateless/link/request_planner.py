"""How much more of a message the receiver asks for, and which parts.

Asking for too little costs a round trip, and too much costs air time. Only the sender knows which
is dearer just now, so a request gives two counts: a small step, and enough to finish.
"""

import math

from .._link import PartLedger
from ..codec.code import Code, native
from .feedback import MAX_REPEATS, Request
from .need_forecast import NeedForecast
from .packet import MAX_BLOCKS, Run, threshold_bits

__all__ = ["NeedForecast", "RequestPlanner"]

#: From and to, in symbols of a run.
Span = tuple[float, float]

_HOPELESS = 2.6
_NEAR_MISS = 0.07  # of the likely need
_LEAST_STEP = 0.012  # of what has arrived
_LEAST_FINISH = 0.05
# The blocks of the first codeword lengths carry the power ladder that later ones build on.
_OPENING_CODEWORDS = 3
# An opening block is faded below this share of the mean SNR, unless it still has this SNR itself.
_FADED_SHARE = 0.2
_USEFUL_SNR = 14.0


class RequestPlanner:
    """Keeps account of one message's parts, and says which the receiver wants next."""

    def __init__(self, code: Code, forecast: NeedForecast) -> None:
        self._code = code
        self._forecast = forecast
        self._per_block = code.parts_per_block
        self.ledger = PartLedger(native(code))

    def note(self, block: int, offset: int, length: int, snr: float) -> None:
        """`length` symbols of a block have arrived at this linear SNR."""
        self.ledger.note(block, offset, length, snr)
        self._forecast.note_packets([snr], [math.log2(1 + snr)])

    def note_run(self, run: Run, packets: int) -> None:
        self._forecast.note_packets(*self.ledger.note_run(run, packets))

    def note_decoded(self) -> None:
        self._forecast.note_decoded(self._code, self._usable_bits())

    @property
    def hopeless(self) -> bool:
        """So far past its need that a packet must have been worse than it claimed to be."""
        enough_blocks = self.ledger.blocks >= 2 * self._code.layers * self._code.folds
        return enough_blocks and self._usable_bits() > _HOPELESS * threshold_bits(self._code)

    def near_misses(self, run: Run) -> Span:
        """Where in this run an attempt would be long and in vain: just short of the likely need.

        Before that an attempt is cheap, and shows when far less will do.
        """
        if len(run) == 1 or not self._forecast.knows_need(self._code):
            return 0.0, 0.0
        ledger, size = self.ledger, self._code.block_symbols
        fewest, _ = self._forecast.blocks_missing(self._code, ledger.capacity, ledger.energy)
        return size * (fewest - _NEAR_MISS * (ledger.blocks + fewest)), size * fewest

    def request(self) -> Request:
        ledger, forecast = self.ledger, self._forecast
        fewest, most = forecast.blocks_missing(self._code, ledger.capacity, ledger.energy)
        # Steps grow with the message, the doubt about its need, and how far it has overrun that.
        least = max(_LEAST_STEP, forecast.spread / 2) * ledger.blocks
        step = max(forecast.cautious(fewest), least, -fewest / 3)
        finish = max(most, step + _LEAST_FINISH * ledger.blocks, -fewest)
        count = max(1, round(min(step, MAX_BLOCKS) * self._per_block))
        enough = max(count, math.ceil(min(finish, MAX_BLOCKS) * self._per_block))

        opening = _OPENING_CODEWORDS * self._code.folds * self._per_block
        mean_snr = min(forecast.mean_snr, ledger.energy / ledger.blocks)
        spans = ledger.repeats(opening, min(_FADED_SHARE * mean_snr, _USEFUL_SNR), MAX_REPEATS)
        repeat = tuple(range(*span) for span in spans)
        return Request(count, ledger.next_part, repeat, ledger.latest_snr, enough - count)

    def _usable_bits(self) -> float:
        columns = self._code.usable_columns
        return min(self.ledger.capacity, columns * math.log2(1 + self.ledger.energy / columns))
