"""uhd:ARGS, a USRP."""

import contextlib
from typing import Any

from ..hardware.usrp import UsrpReceiver, UsrpTransmitter
from ..settings import Tuning
from .base import Backend, Probe


class UhdBackend(Backend):
    _transmitter: UsrpTransmitter | None = None

    def open_source(self, tuning: Tuning) -> Any:
        return self._open_receiver(tuning).source

    def open_transmitter(self, tuning: Tuning) -> list[Any]:
        self._transmitter = UsrpTransmitter(tuning, self._settings)
        self._stack.callback(self._transmitter.close)
        return self._transmitter.blocks

    def open_probe(self, tuning: Tuning) -> Probe:
        receiver = self._open_receiver(tuning)
        return Probe(receiver.block, receiver.tuned, receiver.description, overflows=None)

    def drain(self) -> None:
        if self._transmitter:
            self._transmitter.finish()

    def _open_receiver(self, tuning: Tuning) -> UsrpReceiver:
        return self._stack.enter_context(contextlib.closing(UsrpReceiver(tuning, self._settings)))
