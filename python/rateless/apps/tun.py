"""A Linux TUN device: IP packets as reads and writes."""

import contextlib
import fcntl
import os
import select
import struct
import subprocess

from ..radio.settings import RadioError

_TUNSETIFF = 0x400454CA
_IFF_TUN, _IFF_NO_PI = 0x0001, 0x1000
_IFREQ = struct.Struct("16sH22x")
# Only what TCP sends in one go waits here: the transceiver has the real queue.
_QUEUE_PACKETS = 128


class Tun:
    """Creates the interface and brings it up; the kernel removes it when it is closed."""

    def __init__(self, name: str, addresses: list[str], mtu: int) -> None:
        self._mtu = mtu
        with contextlib.ExitStack() as on_failure:
            try:
                self._fd = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
                on_failure.callback(self.close)
                request = _IFREQ.pack(name.encode(), _IFF_TUN | _IFF_NO_PI)
                made, _ = _IFREQ.unpack(fcntl.ioctl(self._fd, _TUNSETIFF, request))
            except OSError as error:
                need = "; it takes CAP_NET_ADMIN, as root has" * isinstance(error, PermissionError)
                raise RadioError(f"cannot create {name}: {error.strerror}{need}") from None
            self.name: str = made.rstrip(b"\0").decode()
            _ip("link", "set", "dev", self.name, "mtu", mtu, "txqueuelen", _QUEUE_PACKETS, "up")
            for address in addresses:
                _ip("address", "add", address, "dev", self.name)
            on_failure.pop_all()

    def close(self) -> None:
        os.close(self._fd)

    def read(self, timeout: float) -> bytes | None:
        """The next packet that the kernel wants sent. One over the MTU given is dropped."""
        if not select.select([self._fd], [], [], timeout)[0]:
            return None
        packet = os.read(self._fd, self._mtu + 1)
        return packet if len(packet) <= self._mtu else None

    def write(self, packet: bytes) -> None:
        """Hand a packet to the kernel, which refuses anything but IPv4 and IPv6."""
        with contextlib.suppress(OSError):
            os.write(self._fd, packet)


def _ip(*arguments: object) -> None:
    command = ["ip", *map(str, arguments)]
    try:
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise RadioError("the ip command is missing; install iproute2") from None
    if result.returncode:
        raise RadioError(f"{' '.join(command)}: {result.stderr.strip()}")
