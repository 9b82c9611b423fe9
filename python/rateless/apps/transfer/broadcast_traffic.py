"""The two ends of a broadcast, as traffic."""

import math
import time
from collections.abc import Iterator
from typing import Any

from ...blocks.base import Pmt, make_pdu
from ...blocks.codeword_pdu import BROADCAST_NUMBER, ENDS_BURST
from ..meters import Meters
from ..traffic import Progress, Traffic
from .broadcast_incoming import IncomingBroadcast
from .broadcast_outgoing import OutgoingBroadcast
from .exchange import FileExchange
from .incoming import IncomingFile


class BroadcastTraffic(Traffic):
    def __init__(self, outgoing: OutgoingBroadcast) -> None:
        super().__init__()
        self._outgoing = outgoing
        self._messages = outgoing.plan.messages * outgoing.passes
        self._settled = 0

    def pdus(self) -> Iterator[Pmt | None]:
        for number, payload, ends_burst in self._outgoing.payloads():
            yield make_pdu(payload, {BROADCAST_NUMBER: number, ENDS_BURST: ends_burst})

    def note(self, status: dict[str, Any]) -> None:
        self._settled += status["pdus"]

    def is_concluded(self, ended: bool) -> bool:
        return ended and self._settled == self._messages

    def sent(self) -> Progress:
        file = self._outgoing.id
        return Progress(file.size * self._settled // self._messages, file.size, file.sha256)

    def trouble(self, meters: Meters) -> str:
        return "the radio takes no samples"


class AnyFile(FileExchange):
    """Takes one file, from a sender that wants answers or from a broadcast."""

    def __init__(self, incoming: IncomingFile, broadcast: IncomingBroadcast) -> None:
        super().__init__(None, incoming)
        self._broadcast = broadcast

    def hear(self, payload: bytes, one_way: bool) -> None:
        if self._broadcast.delivered:
            return
        if not one_way:
            super().hear(payload, one_way)
        elif not super().received():
            self._broadcast.hear(payload, time.monotonic())

    def is_concluded(self, ended: bool) -> bool:
        if super().received():
            return super().is_concluded(ended)
        self._broadcast.settle(math.inf if ended else time.monotonic())
        return self._broadcast.delivered is not None

    def finish(self) -> None:
        if not self._broadcast.delivered:
            super().finish()

    def received(self) -> Progress | None:
        if file := self._broadcast.delivered:
            return Progress(file.size, file.size, file.sha256, True)
        if two_way := super().received():
            return two_way
        if heard := self._broadcast.likeliest:
            return Progress(heard.gatherer.bytes_held, heard.id.size)
        refused = self._broadcast.refused
        return Progress(0, refused.size) if refused else None

    @property
    def is_waiting(self) -> bool:
        return self._broadcast.whole is not None

    def trouble(self, meters: Meters) -> str:
        advice = "send with more --spare or --repeat, or a lower --min-snr"
        cause = self._broadcast.trouble or (advice if self._broadcast.likeliest else "")
        return "; ".join(filter(None, [super().trouble(meters), cause]))
