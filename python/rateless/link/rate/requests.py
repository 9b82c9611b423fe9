"""How much more of a message the receiver asks for, and which parts.

Asking for too little costs a round trip, and too much costs air time. Only the sender knows which
is dearer just now, so a request gives two counts: a small step, and enough to finish.
"""

import math
from collections.abc import Sequence

from ..._link import PartLedger
from ...codec.code import Code, native
from ..wire.feedback import MAX_REPEATS, Request
from ..wire.packet import MAX_BLOCKS, HeardRun, PacketReport, threshold_bits
from . import tuning
from .forecast import NeedForecast

#: The stretch of a run, from and to in symbols, within which no decoding is tried.
Span = tuple[float, float]
TRY_EACH_PACKET: Span = 0.0, 0.0
TRY_ONCE: Span = 0.0, math.inf


class RequestPlanner:
    """Keeps account of one message's parts, and says which the receiver wants next."""

    def __init__(self, code: Code, forecast: NeedForecast) -> None:
        self._code = code
        self._forecast = forecast
        self._per_block = code.parts_per_block
        self.ledger = PartLedger(native(code))
        #: Whether more of it came after a later message had begun.
        self.had_top_up = False

    def note_packets(self, packets: Sequence[PacketReport]) -> None:
        self.ledger.note(packets)
        self._forecast.channel.note_packets(packets)

    def note_decoded(self) -> None:
        self._forecast.note_decoded(self._code, self._usable_bits(), self.had_top_up)

    @property
    def hopeless(self) -> bool:
        """So far past its need that a packet must have been worse than it claimed to be."""
        enough_blocks = self.ledger.blocks >= 2 * self._code.layers * self._code.folds
        return enough_blocks and self._usable_bits() > tuning.HOPELESS * threshold_bits(self._code)

    def near_misses(self, run: HeardRun) -> Span:
        """Where in this run an attempt would be long and in vain: just short of the likely need.

        Before that an attempt is cheap, and shows when far less will do.
        """
        if self._forecast.is_single_pass:
            return TRY_ONCE
        if len(run) == 1 or not self._forecast.knows_need(self._code):
            return TRY_EACH_PACKET
        ledger, size = self.ledger, self._code.block_symbols
        fewest, _ = self._forecast.blocks_missing(self._code, ledger.capacity, ledger.energy)
        return size * (fewest - tuning.NEAR_MISS * (ledger.blocks + fewest)), size * fewest

    def request(self, hurries: bool = False) -> Request:
        ledger, forecast = self.ledger, self._forecast
        blocks, energy = ledger.blocks, ledger.energy
        fewest, most = forecast.blocks_missing(self._code, ledger.capacity, energy)
        # Steps grow with the message, the doubt about its need, and how far it has overrun that.
        least = forecast.least_step * blocks
        step = max(forecast.cautious(fewest), least, -fewest / 3)
        finish = max(most, step, -fewest)
        count = max(1, round(min(step, MAX_BLOCKS) * self._per_block))
        enough = max(count, math.ceil(min(finish, MAX_BLOCKS) * self._per_block))
        if hurries and (self.had_top_up or not forecast.is_single_pass):
            count = enough

        opening = tuning.OPENING_CODEWORDS * self._code.folds * self._per_block
        mean_snr = min(forecast.channel.mean_snr, energy / blocks)
        faded_snr = min(tuning.FADED_SHARE * mean_snr, tuning.USEFUL_SNR)
        repeat = tuple(range(*span) for span in ledger.repeats(opening, faded_snr, MAX_REPEATS))
        return Request(count, ledger.next_part, repeat, ledger.latest_snr, enough - count)

    def _usable_bits(self) -> float:
        columns = self._code.usable_columns
        return min(self.ledger.capacity, columns * math.log2(1 + self.ledger.energy / columns))
