"""A Soapy device, opened and tuned, and its receiver.

GNU Radio's own Soapy blocks start each stream once and read no status, so they cannot switch a
half-duplex radio or tell when a burst has left.
"""

import contextlib
import threading
import time
from collections.abc import Iterator

import numpy as np
from gnuradio import gr

from ...support.signals import Samples
from ..rate_change import Narrower
from ..settings import RadioError, RadioSettings, Spec, Tuning
from ..streams import SampleSource
from .devices import traits_by_key, traits_by_module
from .tuning import REPLUG, STALL_SECONDS, checked_gain, driver_errors, one_line, tune

try:
    from ... import _soapy
except ImportError:
    raise RadioError(
        "this copy was built without SoapySDR: install libsoapysdr-dev and build it again"
    ) from None

_INBOX_SECONDS = 2.0
_MOST_INBOX_SAMPLES = 1 << 24
_BLOCK_SAMPLES = 1 << 18
_POLL_SECONDS = 0.02


def _open(spec: Spec, *, transmits: bool) -> _soapy.SoapyPort:
    try:
        return _soapy.SoapyPort(spec.args, transmits)
    except (LookupError, RuntimeError, ValueError) as error:
        said = one_line("; ".join([*_soapy.take_messages()[:1], str(error)]))
    pairs = (pair.partition("=") for pair in spec.args.split(","))
    module = next((value.strip() for key, _, value in pairs if key.strip() == "driver"), None)
    modules = sorted(set(_soapy.drivers()) - {"null"})
    if module and module not in modules:
        others = f" (installed: {', '.join(modules)})" if modules else ""
        remedy = traits_by_module(module).install
        raise RadioError(f"{spec}: there is no Soapy module {module!r}{others}; {remedy}")
    if not modules:
        raise RadioError(
            f"{spec}: no Soapy module is installed; install the radio's, "
            "such as soapysdr-module-hackrf"
        )
    raise RadioError(
        f"{spec}: no such radio could be opened ({said}); check that it is plugged in, "
        "that no other program has it, and that you may use it"
    )


class SoapyWay:
    """One direction of a device, tuned. Given the `other` one, it shares a device if it can."""

    def __init__(
        self,
        tuning: Tuning,
        settings: RadioSettings,
        *,
        transmits: bool,
        other: "SoapyWay | None" = None,
    ) -> None:
        self.spec: Spec = tuning.spec
        same = other is not None and other.spec == self.spec
        self.port: _soapy.SoapyPort = (
            _soapy.SoapyPort(other.port, transmits)
            if other and same
            else _open(self.spec, transmits=transmits)
        )
        with driver_errors(self.spec):
            self.traits = traits_by_key(self.port.driver())
            self.description = f"SoapySDR, {self.port.driver()}, {self.port.model()}"
            if not self.port.exists():
                raise ValueError(
                    "it cannot transmit; give it as --rx-radio, or only listen with --rx-freq"
                    if transmits
                    else "it cannot receive"
                )
            #: Whether this direction and the other cannot run at once.
            self.alternates = bool(other and self.port.shares_device(other.port)) and (
                self.traits.half_duplex or not self.port.full_duplex()
            )
            if self.alternates and not settings.shared_frequency:
                raise ValueError(
                    "it cannot send and receive at once; take turns with --freq, "
                    "or listen with a second radio, by --rx-radio"
                )
            self.tuned = tune(self.port, self.traits, tuning, settings, transmits=transmits)
        self._log = gr.logger(str(self.spec))
        self._gain_db = self.tuned.gain_db
        self._active = False
        self._lock = threading.Lock()
        self.pass_on_warnings()

    def set_gain(self, decibels: float) -> None:
        with self._lock, driver_errors(self.spec):
            self._gain_db = checked_gain(self.port, decibels)
            if self._active:
                self.port.set_gain(decibels)

    @contextlib.contextmanager
    def activating(self) -> Iterator[None]:
        """A HackRF's directions share one amplifier, which it also turns off at every stop."""
        with self._lock:
            try:
                self.port.set_gain(self._gain_db)
                yield
            except RuntimeError as error:
                raise RadioError(
                    f"{self.spec} cannot start its stream ({one_line(error)}); "
                    f"close any other program that uses it, or {REPLUG}"
                ) from None
            self._active = True

    def deactivate(self) -> None:
        with self._lock:
            self._active = False

    def warn(self, text: str) -> None:
        self._log.warn(text)

    def pass_on_warnings(self) -> None:
        for text in _soapy.take_messages():
            self.warn(one_line(text))


class SoapyReceiver:
    """While it is paused for the transmitter it gives zeros, so that its count keeps time.

    Without a `link_rate` it gives the radio's own samples.
    """

    def __init__(self, way: SoapyWay, link_rate: float | None) -> None:
        self.way = way
        self._link_rate = link_rate or way.tuned.rate
        self._narrow = Narrower(
            way.tuned.rate, self._link_rate, way.tuned.shift if link_rate else 0
        )
        self.inbox = _soapy.Inbox(
            min(_MOST_INBOX_SAMPLES, int(_INBOX_SECONDS * way.tuned.rate) + (1 << 20))
        )
        self._input: _soapy.Input | None = None
        self._wanted = False
        self._filled_until: float | None = None  # while paused
        self._lock = threading.RLock()

    def as_block(self) -> SampleSource:
        block = SampleSource(self._read())
        block.set_min_output_buffer(0, _BLOCK_SAMPLES)
        block.on_start, block.on_stop = self.start, self.stop
        return block

    def start(self) -> None:
        with self._lock:
            self._wanted = True
            self._update()

    def stop(self) -> None:
        with self._lock:
            self._wanted = False
            self._update()

    def pause(self) -> None:
        with self._lock:
            self._filled_until = time.monotonic()
            self._update()

    def resume(self) -> None:
        with self._lock:
            self._filled_until = None
            self._update()

    def _update(self) -> None:
        listens = self._wanted and self._filled_until is None
        if listens and not self._input:
            with self.way.activating():
                self._input = _soapy.Input(self.way.port, self.inbox, STALL_SECONDS)
        elif self._input and not listens:
            self.way.deactivate()
            self._input.close()
            self._input = None

    def _take(self) -> Samples:
        try:
            return self.inbox.take(_POLL_SECONDS)
        except RuntimeError as error:
            raise RadioError(
                f"{self.way.spec} has stopped giving samples ({one_line(error)}); {REPLUG}"
            ) from None

    def _read(self) -> Iterator[Samples]:
        overflows = 0
        while True:
            samples = self._take()
            yield self._narrow(samples) if len(samples) else self._silence()
            if self.inbox.overflows() > 4 * overflows:
                overflows = self.inbox.overflows()
                self.way.warn(
                    f"received samples were lost ({overflows} times so far): "
                    "the computer is too slow for this sample rate"
                )

    def _silence(self) -> Samples:
        count = 0
        with self._lock:
            if self._filled_until is not None:
                now = time.monotonic()
                count = int(min(now - self._filled_until, _INBOX_SECONDS) * self._link_rate)
                self._filled_until = now
        return np.zeros(count, np.complex64)
