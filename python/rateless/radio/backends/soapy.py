"""soapy:ARGS, any device that has a SoapySDR module."""

import contextlib
from typing import Any

from ..hardware.soapy import SoapyReceiver, SoapyWay  # first: it says so if SoapySDR is missing
from ..hardware.soapy_transmitter import SoapyTransmitter
from ..settings import RadioSettings, Tuning
from .base import Backend, Probe


class SoapyBackend(Backend):
    def __init__(self, settings: RadioSettings, stack: contextlib.ExitStack) -> None:
        super().__init__(settings, stack)
        self._rx: SoapyWay | None = None
        self._tx: SoapyWay | None = None
        self._receiver: SoapyReceiver | None = None
        self._transmitter: SoapyTransmitter | None = None

    def open_source(self, tuning: Tuning) -> Any:
        self._rx = SoapyWay(tuning, self._settings, transmits=False)
        self._stack.callback(self._rx.port.close)
        self._receiver = SoapyReceiver(self._rx, self.sample_rate)
        self._stack.callback(self._receiver.stop)
        return self._receiver.as_block()

    def open_transmitter(self, tuning: Tuning) -> list[Any]:
        self._tx = SoapyWay(tuning, self._settings, transmits=True, other=self._rx)
        self._stack.callback(self._tx.port.close)
        paused = self._receiver if self._tx.alternates else None
        self._transmitter = SoapyTransmitter(self._tx, self._settings, paused)
        self._stack.callback(self._transmitter.stop)
        return [self._transmitter.as_block()]

    def open_probe(self, tuning: Tuning) -> Probe:
        rx = SoapyWay(tuning, self._settings, transmits=False)
        receiver = SoapyReceiver(rx, link_rate=None)
        return Probe(receiver.as_block(), rx.tuned, rx.description, receiver.inbox.overflows)

    def drain(self) -> None:
        if self._transmitter:
            self._transmitter.finish()

    def halt(self) -> None:
        if self._transmitter:
            self._transmitter.stop()

    def set_gain(self, decibels: float, *, transmits: bool) -> None:
        if direction := self._tx if transmits else self._rx:
            direction.set_gain(decibels)
