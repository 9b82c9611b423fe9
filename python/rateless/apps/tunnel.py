"""IP over the link: each packet is one PDU, with nothing added."""

from collections.abc import Iterator

from ..radio.settings import RadioError
from ..transfer.traffic import POLL_SECONDS, Traffic
from .tun import Tun

#: Past this much waiting the transceiver drops packets, as a router would, and TCP slows down.
QUEUE_SECONDS = 0.25


class IpTraffic(Traffic):
    limit = 1 << 14  # the queue is what limits it
    gives = takes = "ip"

    def __init__(self, tun: Tun) -> None:
        super().__init__()
        self.packets_sent = self.bytes_sent = self.packets_dropped = 0
        self.packets_received = self.bytes_received = 0
        self._tun = tun

    def pdus(self) -> Iterator[bytes | None]:
        while True:
            try:
                packet = self._tun.read(POLL_SECONDS)
            except OSError as error:
                raise RadioError(f"{self._tun.name}: {error.strerror}") from None
            yield packet or None

    def hear(self, payload: bytes, one_way: bool) -> None:
        if not one_way:  # a broadcast is nobody's peer, and may be a replay
            self._tun.write(payload)
            self.packets_received += 1
            self.bytes_received += len(payload)

    def note_delivered(self, pdus: int, size: int) -> None:
        self.packets_sent += pdus
        self.bytes_sent += size

    def note_dropped(self, pdus: int, size: int, reason: str) -> None:
        self.packets_dropped += pdus

    @property
    def new_bytes(self) -> int:
        return self.bytes_sent + self.bytes_received

    def trouble(self) -> str:
        return "the radio stopped"
