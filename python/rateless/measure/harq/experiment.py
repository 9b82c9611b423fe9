"""One message of the LTE baseline."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...channel.model import Channel
from ...channel.moving import (
    ANTENNAS,
    PERIOD_SUBFRAMES,
    ROUND_TRIP_SUBFRAMES,
    MovingChannel,
    time_shares,
)
from ..counts import ErrorCounts
from . import outer_loop
from .adaptation import Belief, Scheme, best_scheme
from .link_model import MAX_SYMBOLS, Floats, symbols_needed
from .process import PAYLOAD_BITS, Process
from .qam import ORDERS

# What did best. With only four redundancy versions, further transmissions mostly repeat bits.
_TRANSMISSIONS_KNOWN = 4
_TRANSMISSIONS_STALE = 6
_TRANSMISSIONS_OUTER_LOOP = 8
_ESTIMATE_STEP_DB = 0.5
_FADE_LEVELS_DB = np.arange(-40, 10.1, 0.25)


class _CodeBlock:
    @property
    def message_bits(self) -> int:
        return PAYLOAD_BITS

    @property
    def key(self) -> str:
        return repr(self)


@dataclass(frozen=True)
class Harq(_CodeBlock):
    """One code block in at most `transmissions` transmissions, with an ACK that takes no time.

    With `error_db` the sender knows only the mean SNR, wrong by a Gaussian error of that deviation,
    drawn anew for each message. With None it knows the SNR, and that of each fade before it comes.
    """

    channel: Channel
    error_db: float | None
    fade_symbols: int
    transmissions: int | None = None

    def run(self, rng: np.random.Generator) -> ErrorCounts:
        if self.error_db is None:
            scheme, snrs, air_time = self._with_known_snr(rng)
        else:
            (scheme, snrs), air_time = self._with_estimate(self.error_db, rng), 1.0
        process = Process(rng)
        for start, end in zip((0, *scheme.ends), scheme.ends, strict=False):
            if process.transmit(scheme.order, snrs[start:end]):
                return ErrorCounts.of_message(math.ceil(end * air_time), True)
        return ErrorCounts.of_message(math.ceil(len(snrs) * air_time), False)

    def _with_known_snr(self, rng: np.random.Generator) -> tuple[Scheme, Floats, float]:
        """The scheme, each symbol's SNR, and what a symbol counts for.

        On fading this is the best case of adapting to every fade: each goes to a HARQ process kept
        for its level, so a code block meets one SNR. Its symbols are charged that level's capacity
        over the mean capacity, which leaves the expected total alone and takes the luck out of it.
        """
        snr_db = self.channel.snr_db
        if self.channel.fading != "awgn":
            antennas = ANTENNAS if isinstance(self.channel, MovingChannel) else 1
            snr_db += rng.choice(_FADE_LEVELS_DB, p=_message_shares(self.channel.snr, antennas))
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


@dataclass(frozen=True)
class OuterLoopHarq(_CodeBlock):
    """One code block of a link that adapts as LTE does, by late reports and an outer loop.

    It is drawn from all that the loop started, so it depends on no other message. Its symbols are
    charged as in `Harq._with_known_snr`.
    """

    channel: Channel
    transmissions: int | None = None

    def run(self, rng: np.random.Generator) -> ErrorCounts:
        transmissions = self.transmissions or _TRANSMISSIONS_OUTER_LOOP
        record = outer_loop.tuned_record(self.channel, transmissions)
        snrs_db, forecast, hindsight = record.observed
        drawn = rng.choice(record.started.size, p=record.started.ravel() / record.started.sum())
        start, link = np.unravel_index(drawn, record.started.shape)

        settings = outer_loop.LoopSettings(*(each[link] for each in record.settings))
        process, believed, charged, delivered = Process(rng), np.zeros(()), 0.0, False
        for earlier in np.arange(transmissions):
            at = (start + earlier * ROUND_TRIP_SUBFRAMES) % PERIOD_SUBFRAMES, link
            view = outer_loop.SenderView(forecast.db[at], forecast.error_db, record.offsets_db[at])
            order, planned = outer_loop.next_transmission(
                earlier, transmissions - 1, believed, view, settings
            )
            now, symbols = Channel(snrs_db[at]), min(int(planned), MAX_SYMBOLS // transmissions)
            charged += symbols * now.capacity() / self.channel.capacity()
            if delivered := process.transmit(ORDERS[order], np.full(symbols, now.snr)):
                break
            believed += outer_loop.share_carried(earlier, planned, order, hindsight.db[at])
        return ErrorCounts.of_message(math.ceil(charged), delivered)


@functools.lru_cache(maxsize=256)
def _message_shares(snr: float, antennas: int) -> Floats:
    """The share of messages that each level of fade carries: its share of time, times its rate."""
    gains: Floats = 10.0 ** (_FADE_LEVELS_DB / 10)
    needs = [symbols_needed(snr * gains[:, None], 2**30, order) for order in ORDERS]
    shares = time_shares(gains, antennas) / np.min(needs, axis=0)
    return np.asarray(shares / shares.sum())
