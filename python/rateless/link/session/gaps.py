"""The gaps that a sender leaves for a peer whose computer cannot take every burst."""

import math

from ..rate import tuning


class Gaps:
    def __init__(self) -> None:
        #: Of the air time, which the peer can take.
        self.air_share = 1.0
        self._began_at = -math.inf  # of the latest burst of data, had each been on time
        self._seconds = 0.0  # that it lasted

    @property
    def ends_at(self) -> float:
        """Until then no data is sent."""
        if self.air_share >= 1:
            return -math.inf
        gap = min(self._seconds * (1 / self.air_share - 1), tuning.LONGEST_GAP_S)
        return self._began_at + self._seconds + gap

    @property
    def longest_turn(self) -> float:
        """On one frequency the gap is the wait for the answer, which comes once all is decoded."""
        share = self.air_share
        return tuning.TURN_LAG_S * share / (1 - share) if share < 1 else math.inf

    def note_sent(self, seconds: float, now: float) -> None:
        # A thread that woke late may make up for it.
        self._began_at = min(max(self.ends_at, now - tuning.LEAD_S), now)
        self._seconds = seconds
