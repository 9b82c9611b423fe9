"""Which form of burst to send: the one that the peer advises, unless that does not get through."""

from ..rate import tuning
from ..wire.burst import SAFE_FORM, with_safe_opening
from ..wire.control import Control
from .pairing import Answer


class FormChooser:
    """An amplifier or a relay may swallow the start of each transmission. The peer's advice cannot
    show that, because it comes from the bursts that were heard."""

    def __init__(self) -> None:
        self._advice = SAFE_FORM
        self._lost_openings = 0  # in a row
        self._safe_openings_left = 0

    def hear(self, control: Control) -> None:
        # A peer that has to retry does not hear us, whatever it once advised.
        self._advice = SAFE_FORM if control.retries else control.advice

    def note_answer(self, answer: Answer) -> None:
        if answer.had_fast_opening:
            self._lost_openings = self._lost_openings + 1 if answer.had_loss else 0
            if self._lost_openings >= tuning.LOST_OPENINGS:
                self._safe_openings_left = tuning.SAFE_OPENINGS

    def choose(self, is_opening: bool) -> int:
        """The advice for a burst to the peer that is no retry."""
        if not (is_opening and self._safe_openings_left):
            return self._advice
        self._safe_openings_left -= 1
        return with_safe_opening(self._advice)
