"""How long a broadcast's messages and bursts are, and how many are spare."""

import math
from dataclasses import dataclass

from ..codec.code import Code
from .broadcast_format import MAX_ROWS, MAX_STRIPES, SHARE_OVERHEAD, Striping
from .records import FileId

DEFAULT_SPARE_PERCENT = 12
# The format allows one more, but that crashes a receiver of release 0.2.0.
_MOST_DATA_ROWS = MAX_ROWS - 1
# A short gap across the join of two bursts costs both.
_LEAST_DEFAULT_SPARE = 2
# A gap also costs the bursts at its edges, so the spare has to be many bursts long.
_SPARE_BURSTS = 12
_MOST_MESSAGES_PER_BURST = 32
# About what a preamble and a header take.
_BURST_SYMBOLS = 2500
# A turbo code of K bits needs about 1 + this / √K times the symbols a bit that a long one does.
_SHORTNESS = 7.0


@dataclass(frozen=True)
class BroadcastPlan:
    striping: Striping
    spare_rows: int
    messages_per_burst: int

    @property
    def messages(self) -> int:
        """In one pass."""
        return self.striping.stripes * (self.striping.rows + self.spare_rows)

    def place(self, number: int) -> tuple[int, int]:
        """The stripe and row of a message. Row by row, so that a gap costs every stripe alike."""
        row, column = divmod(number, self.striping.stripes)
        # Each row starts at another stripe, or else a periodic loss could fall on just one.
        return (column + row * (row + 1) // 2) % self.striping.stripes, row


def plan_broadcast(
    file: FileId, code: Code, bits_per_symbol: float, spare_percent: float | None = None
) -> BroadcastPlan:
    """Choose the message length that takes the least air time with the default spare.

    Short messages make the spare of a short file cheap, and pay for that in headers and coding.
    """
    if code.payload_bytes <= SHARE_OVERHEAD:
        raise ValueError(
            f"this code's messages hold {code.payload_bytes} bytes, "
            f"and a broadcast needs {SHARE_OVERHEAD + 1}"
        )

    def symbols(variant: Code) -> float:
        plan = _with_shares_of(variant.payload_bytes - SHARE_OVERHEAD, file, None)
        bits = variant.layers * variant.info_bits * (1 + _SHORTNESS / math.sqrt(variant.info_bits))
        return plan.messages * (bits / bits_per_symbol + _BURST_SYMBOLS / plan.messages_per_burst)

    variants = [code.variant(index) for index in range(code.variant_for(SHARE_OVERHEAD + 1) + 1)]
    share_bytes = min(variants, key=symbols).payload_bytes - SHARE_OVERHEAD
    plan = _with_shares_of(share_bytes, file, spare_percent)
    if plan.striping.stripes > MAX_STRIPES:
        most = MAX_STRIPES * plan.striping.stripe_bytes
        raise ValueError(f"with this code and --spare, a broadcast holds at most {most} bytes")
    return plan


def _with_shares_of(share_bytes: int, file: FileId, spare_percent: float | None) -> BroadcastPlan:
    percent = DEFAULT_SPARE_PERCENT if spare_percent is None else spare_percent
    most_rows = min(int(MAX_ROWS * 100 / (100 + percent)), _MOST_DATA_ROWS)
    striping = Striping(file, max(1, math.ceil(file.size / (most_rows * share_bytes))), share_bytes)
    spare_rows = min(math.ceil(striping.rows * percent / 100), MAX_ROWS - striping.rows)
    if spare_percent is None:
        spare_rows = max(spare_rows, _LEAST_DEFAULT_SPARE)
    usual_spare = math.ceil(striping.stripes * striping.rows * DEFAULT_SPARE_PERCENT / 100)
    per_burst = min(max(1, usual_spare // _SPARE_BURSTS), _MOST_MESSAGES_PER_BURST)
    return BroadcastPlan(striping, spare_rows, per_burst)
