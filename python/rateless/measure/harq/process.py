"""One HARQ process: a turbo code block, its transmissions and the receiver's soft buffer."""

import numpy as np
from numpy.typing import NDArray

from ... import lte
from ...channel.noise import noise
from . import qam

INFO_BITS = 6144
PAYLOAD_BITS = INFO_BITS - 24
# As many as a layer of the rateless codes may take.
_ITERATIONS = 32
_BUFFER_BITS = 3 * (INFO_BITS + 4)
# Redundancy version v starts at column 2 + 24 v of the circular buffer's 96.
_STARTS = [(2 + 24 * version) * _BUFFER_BITS // 96 for version in range(4)]


class Process:
    """A random payload, and all that has been heard of it."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._bits = lte.attach_crc(rng.integers(0, 2, PAYLOAD_BITS, dtype=np.uint8))
        self._streams = lte.encode(self._bits)
        self._soft = np.zeros(self._streams.shape, np.float32)
        self._times_sent = np.zeros(_BUFFER_BITS, np.int64)

    def transmit(self, order: int, snrs: NDArray[np.float64]) -> bool:
        """Send `order` bits at each of these linear SNRs. True once the payload has arrived."""
        length = len(snrs) * order
        version = self._choose_version(length)
        symbols = qam.modulate(lte.rate_match(self._streams, length, version), order)
        symbols += noise(self._rng, len(snrs), 1.0, np.float64) / np.sqrt(snrs)
        llr = qam.demodulate(symbols, snrs, order)
        self._soft = lte.rate_recover(llr, INFO_BITS, version, previous=self._soft)
        decoded = lte.decode(self._soft, _ITERATIONS, "accurate", crc="24A")
        return bool(np.array_equal(decoded, self._bits))

    def _choose_version(self, length: int) -> int:
        """The redundancy version that repeats the fewest bits; the first is always 0."""
        windows = [(start + np.arange(length)) % _BUFFER_BITS for start in _STARTS]
        version = int(np.argmin([self._times_sent[window].sum() for window in windows]))
        self._times_sent += np.bincount(windows[version], minlength=_BUFFER_BITS)
        return version
