"""What was heard of a message that has not decoded, in a form that further passes add to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._link import Packet, Run, gather
from ..link.wire.packet import Header

MAX_BYTES = 16 << 20
_MAX_SNR = 5e4  # half precision ends at 65504
_BYTES_FOR_A_PACKET = 600  # Python's objects


class _Summed(NamedTuple):
    header: Header
    #: Rows of the MMSE estimate's I and Q, and the SNR, of each symbol.
    values: NDArray[np.float16]


class PassSum:
    """Maximum-ratio combining: 6 bytes a symbol however often it is heard, up to MAX_BYTES.

    For y = g x + noise of variance v, the SNR |g|² / v and the matched output g* y / v both add
    up over passes, and the MMSE estimate is that output over 1 + SNR.
    """

    def __init__(self) -> None:
        self.memory_bytes = 0
        self._packets: dict[tuple[int, int, int], _Summed] = {}

    def add(self, run: Run) -> None:
        for packet in run.packets():
            matched, snr = _matched(packet)
            place = packet.header.block, packet.header.offset, len(matched)
            if before := self._packets.get(place):
                estimate, earlier_snr = _unpacked(before.values)
                matched, snr = matched + estimate * (1 + earlier_snr), snr + earlier_snr
            elif self.memory_bytes < MAX_BYTES:
                self.memory_bytes += 6 * len(matched) + _BYTES_FOR_A_PACKET
            else:
                continue
            estimate = matched / (1 + snr)
            values = np.array([estimate.real, estimate.imag, snr]).clip(-_MAX_SNR, _MAX_SNR)
            self._packets[place] = _Summed(packet.header, values.astype(np.float16))

    def runs(self) -> list[Run]:
        packets = []
        for sequence, place in enumerate(sorted(self._packets)):
            header, values = self._packets[place]
            estimate, snr = _unpacked(values)
            gains = snr / (1 + snr)
            gain = float(gains.mean())
            header = header._replace(sequence=sequence, oldest=header.message)
            packets.append(Packet(header, estimate, gain, gain * (1 - gain), None, gains.tolist()))
        return gather(packets)


def _matched(packet: Packet) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
    if len(gains := packet.gains):
        error = np.maximum(1 - gains, np.float32(1 / _MAX_SNR))  # v = g (1 - g)
        return packet.symbols / error, gains / error
    signal = abs(packet.gain) ** 2
    noise_var = max(packet.noise_var or 0, signal / _MAX_SNR, 1e-30)
    snr = np.full(len(packet.symbols), signal / noise_var, np.float32)
    return packet.symbols * np.complex64(packet.gain.conjugate() / noise_var), snr


def _unpacked(values: NDArray[np.float16]) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
    real, imaginary, snr = values.astype(np.float32)
    return (real + 1j * imaginary).astype(np.complex64), snr
