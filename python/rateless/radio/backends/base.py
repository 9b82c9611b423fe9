"""The interface of every kind of radio."""

import abc
import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

from ..air_client import Pace
from ..hardware.tuning import Tuned
from ..settings import RadioError, RadioSettings, Tuning


class Probe(NamedTuple):
    """A device's own samples, before any resampling."""

    source: Any
    tuned: Tuned
    description: str
    #: Counts the overflows so far. None if `source` marks each with an `rx_time` tag instead.
    overflows: Callable[[], int] | None


class Backend(abc.ABC):
    """Opens one direction or both, the receiving one first. `stack` closes them."""

    def __init__(self, settings: RadioSettings, stack: contextlib.ExitStack) -> None:
        self._settings, self._stack = settings, stack
        #: The link's rate. Opening a recording may change it.
        self.sample_rate = settings.sample_rate

    @abc.abstractmethod
    def open_source(self, tuning: Tuning) -> Any:
        """The GNU Radio block that gives what is heard, at the link's rate."""

    @abc.abstractmethod
    def open_transmitter(self, tuning: Tuning) -> list[Any]:
        """The chain of GNU Radio blocks that takes bursts at the link's rate."""

    def open_probe(self, tuning: Tuning) -> Probe:
        """Open the receiving direction for `rateless doctor`."""
        raise RadioError(f"{tuning.spec} is not a device")

    def drain(self) -> None:
        """Wait until the transmitter's last sample has left."""
        return

    def halt(self) -> None:
        """Turn the transmitter off until its flowgraph starts again, if that has to be asked."""
        return

    def keep_pace_with(self, progress: Pace) -> None:
        """Wait for a station that falls behind, if time can wait."""
        return

    def set_gain(self, decibels: float, *, transmits: bool) -> None:
        """Change the gain of an open direction."""
        raise RadioError("this kind of radio cannot change its gain while it runs")
