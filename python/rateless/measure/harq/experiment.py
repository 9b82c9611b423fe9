"""One message of the LTE baseline."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...channel.model import Channel
from ..counts import ErrorCounts
from .adaptation import Belief, Scheme, best_scheme
from .link_model import Floats, symbols_needed
from .process import PAYLOAD_BITS, Process
from .qam import ORDERS

# What did best. With only four redundancy versions, further transmissions mostly repeat bits.
_TRANSMISSIONS_KNOWN = 4
_TRANSMISSIONS_STALE = 6
_ESTIMATE_STEP_DB = 0.5
_FADE_LEVELS_DB = np.arange(-40, 10.1, 0.25)


@dataclass(frozen=True)
class Harq:
    """One code block in at most `transmissions` transmissions, with an ACK that takes no time.

    With `error_db` the sender knows only the mean SNR, wrong by a Gaussian error of that deviation,
    drawn anew for each message. With None it knows the SNR, and that of each fade before it comes.
    """

    channel: Channel
    error_db: float | None
    fade_symbols: int
    transmissions: int | None = None

    @property
    def message_bits(self) -> int:
        return PAYLOAD_BITS

    @property
    def key(self) -> str:
        return repr(self)

    def run(self, rng: np.random.Generator) -> ErrorCounts:
        if self.error_db is None:
            scheme, snrs, air_time = self._with_known_snr(rng)
        else:
            (scheme, snrs), air_time = self._with_estimate(self.error_db, rng), 1.0
        process = Process(scheme.order, rng)
        for start, end in zip((0, *scheme.ends), scheme.ends, strict=False):
            if process.transmit(snrs[start:end]):
                return ErrorCounts.of_message(math.ceil(end * air_time), True)
        return ErrorCounts.of_message(math.ceil(len(snrs) * air_time), False)

    def _with_known_snr(self, rng: np.random.Generator) -> tuple[Scheme, Floats, float]:
        """The scheme, each symbol's SNR, and what a symbol counts for.

        On fading this is the best case of adapting to every fade: each goes to a HARQ process kept
        for its level, so a code block meets one SNR. Its symbols are charged that level's capacity
        over the mean capacity, which leaves the expected total alone and takes the luck out of it.
        """
        snr_db = self.channel.snr_db
        if self.channel.fading == "rayleigh":
            snr_db += rng.choice(_FADE_LEVELS_DB, p=_message_shares(self.channel.snr))
        level = Channel(float(snr_db))
        scheme = best_scheme(Belief(level.snr_db), self.transmissions or _TRANSMISSIONS_KNOWN)
        return (
            scheme,
            np.full(scheme.ends[-1], level.snr),
            level.capacity() / self.channel.capacity(),
        )

    def _with_estimate(self, error_db: float, rng: np.random.Generator) -> tuple[Scheme, Floats]:
        estimate = rng.normal(self.channel.snr_db, error_db)
        reported = round(estimate / _ESTIMATE_STEP_DB) * _ESTIMATE_STEP_DB
        # Rounding adds an even error, of deviation step / √12.
        doubt_db = math.hypot(error_db, _ESTIMATE_STEP_DB / math.sqrt(12))
        fading = self.channel.fading == "rayleigh"
        belief = Belief(reported, doubt_db, self.fade_symbols if fading else None)
        scheme = best_scheme(belief, self.transmissions or _TRANSMISSIONS_STALE)
        fade = np.arange(scheme.ends[-1]) // self.fade_symbols
        gains = rng.exponential(size=fade[-1] + 1) if fading else np.ones(fade[-1] + 1)
        return scheme, self.channel.snr * gains[fade]


@functools.lru_cache(maxsize=256)
def _message_shares(snr: float) -> Floats:
    """The share of messages that each level of fade carries: its share of time, times its rate."""
    gains = 10 ** (_FADE_LEVELS_DB / 10)
    needs = [symbols_needed(snr * gains[:, None], 2**30, order) for order in ORDERS]
    shares = gains * np.exp(-gains) / np.min(needs, axis=0)
    return np.asarray(shares / shares.sum())
