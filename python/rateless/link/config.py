"""What a station is told at its start, and the lengths of time that follow from that."""

import math
from dataclasses import dataclass
from functools import cached_property

from ..codec.code import Code
from .rate import tuning
from .wire.control import Service, Step

DEFAULT_QUEUE_BYTES = 4 << 20
DEFAULT_TIMEOUT_S = 60.0

# With the modem's overheads. These two only size timers; a burst's own length is exact.
_SAMPLES_PER_SYMBOL = 1.4
_SLOT_SAMPLES = 6000


@dataclass(frozen=True)
class LinkConfig:
    """`transceiver` describes most of these."""

    code: Code
    sample_rate: float = 1e6
    link_id: int = 0
    take_turns: bool = False
    deadline: float | None = None
    queue_bytes: int = DEFAULT_QUEUE_BYTES
    timeout: float = DEFAULT_TIMEOUT_S
    threads: int = 1
    #: Keep the queue as short as this, and the bursts short too.
    queue_seconds: float | None = None
    #: Never transmit, and follow whichever station sends data, as in a recording.
    listen_only: bool = False
    service: Service = Service()  # noqa: RUF009  # it is immutable
    #: For simulations: the seed of all chance, and where the first session's counter starts.
    seed: int | None = None
    first_sequence: int = 0
    #: Where the ladder starts. It moves only if decoding takes time by the link's clock.
    first_step: Step = Step.OWN_CODE

    @cached_property
    def symbol_rate(self) -> float:
        return self.sample_rate / _SAMPLES_PER_SYMBOL

    @cached_property
    def slot_s(self) -> float:
        """The air time of a burst without data, in the safe form."""
        return _SLOT_SAMPLES / self.sample_rate

    @cached_property
    def timely_s(self) -> float:
        """The most air time that one burst or one message may take of the deadline."""
        share = tuning.SHARED_DEADLINE_SHARE if self.take_turns else tuning.DEADLINE_SHARE
        return (self.deadline or math.inf) * share

    @cached_property
    def burst_symbols(self) -> int:
        """The length of a full burst."""
        seconds = tuning.INTERACTIVE_BURST_S if self.queue_seconds else tuning.BURST_S
        efficient = max(self.symbol_rate * seconds, tuning.EFFICIENT_BURST_SYMBOLS)
        timely = max(self.symbol_rate * self.timely_s, tuning.LEAST_BURST_SYMBOLS)
        return int(min(efficient, timely, tuning.MOST_BURST_SYMBOLS))

    @cached_property
    def burst_s(self) -> float:
        return self.burst_symbols / self.symbol_rate
