"""IP over the link: one packet a message, with nothing added."""

import threading
from collections.abc import Callable

from ..link.credit import Credit
from ..radio.settings import RadioError
from .station import Station
from .tun import Tun

_POLL_SECONDS = 0.1


def carry(tun: Tun, station: Station, show: Callable[[], None]) -> None:
    """Move packets both ways until interrupted."""
    # While the window is full, packets wait in the kernel, which drops them as a router would.
    room = Credit(station.window)
    stopping = threading.Event()
    errors: list[OSError] = []

    def forward() -> None:
        try:
            while not stopping.is_set():
                if room.take(_POLL_SECONDS):
                    if packet := tun.read(_POLL_SECONDS):
                        station.send(packet)
                    else:
                        room.give_back()
        except OSError as error:
            errors.append(error)

    forwarder = threading.Thread(target=forward, daemon=True)
    forwarder.start()
    try:
        while not (station.ended or errors):
            for event in station.events(_POLL_SECONDS):
                if isinstance(event, bytes):
                    tun.write(event)
                else:
                    room.give_back()
            show()
    finally:
        stopping.set()
        forwarder.join()
    raise RadioError(f"{tun.name}: {errors[0].strerror}" if errors else "the radio stopped")
