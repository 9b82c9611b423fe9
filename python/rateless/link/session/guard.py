"""How long to wait before answering on a shared frequency.

A radio stays deaf for a while after it transmits, so an answer waits for a guard time. That is
measured: when answers go unheard, the next is led in by short beacons at growing delays, and the
peer reports the delay of the first burst that it heard.
"""

import enum
import math

from ..rate import tuning
from ..wire.control import NO_DELAY


def delay_code(seconds: float) -> int:
    """In steps of 4%, up to a minute."""
    return min(math.ceil(25 * math.log1p(seconds / 0.002)), NO_DELAY - 1)


def _delay_seconds(code: int) -> float:
    return 0.002 * math.expm1(code / 25)


class Certainty(enum.IntEnum):
    """Each value is how many answers in a row must be missed before the guard is measured anew."""

    UNKNOWN = 1
    GUESSED = 2
    PROVEN = 3


class Guard:
    def __init__(self, slot_s: float) -> None:
        # A long preamble is heard even if it began too soon, and a short one then would not be.
        self._margin = tuning.GUARD_MARGIN_S + slot_s / 3
        self.seconds, self._slot_s = self._margin, slot_s
        self._certainty = Certainty.UNKNOWN
        self._misses = 0
        self._probe_delay = self.seconds  # the least that may be enough

    def plan_answer(self) -> list[float]:
        """The delays of the next answer's beacons, and last that of the answer itself."""
        if (excess := self._misses - self._certainty) >= 0:
            span = tuning.SHORTEST_LEAD_IN_S * 2 ** min(excess, 3) + self.seconds
            span = min(span, tuning.LONGEST_LEAD_IN_S)
            steps = math.ceil(math.log(span / tuning.FIRST_BEACON_S, tuning.BEACON_STEP))
            return [
                0.0,
                *(tuning.FIRST_BEACON_S * tuning.BEACON_STEP**n for n in range(steps)),
                span,
            ]
        # A fade may have spoilt the measurement. One beacon shows whether half would do.
        if self.seconds > 2 * (self._margin + self._probe_delay):
            return [self._probe_delay, self.seconds]
        return [self.seconds]

    def note_first_beacon(self, heard_delay: int) -> None:
        """It shows how long we were deaf, which is the best guess at the peer's deafness too."""
        if self._certainty != Certainty.PROVEN:
            self._set(heard_delay)
            self._certainty, self._misses = Certainty.GUESSED, 0

    def note_heard(self, sent_delay: int, heard_delay: int, had_beacons: bool) -> None:
        """Our answer began after `sent_delay`, and the peer heard it from `heard_delay` on."""
        if heard_delay > sent_delay and not had_beacons:
            self.note_missed()
            return
        if had_beacons and not self._was_futile_probe(sent_delay, heard_delay):
            self._set(heard_delay)
        self._misses = 0
        if heard_delay <= sent_delay:
            self._certainty = Certainty.PROVEN
            self._probe_delay = min(self._probe_delay, self.seconds)
        else:
            self._certainty = max(self._certainty, Certainty.GUESSED)

    def note_missed(self) -> None:
        self._misses += 1
        # The first guess may have been heard only because its preamble was long.
        self.seconds = max(self.seconds, self._margin + self._slot_s / 4)

    def _was_futile_probe(self, sent_delay: int, heard_delay: int) -> bool:
        """Whether a single beacon at the old guard went unheard. The next is then later."""
        if self._misses >= self._certainty or heard_delay <= sent_delay:
            return False
        self._probe_delay *= tuning.BEACON_STEP
        return True

    def _set(self, heard_delay: int) -> None:
        self.seconds = self._margin + min(
            1.1 * _delay_seconds(heard_delay), tuning.LONGEST_LEAD_IN_S
        )
