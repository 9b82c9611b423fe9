"""Telling the type of raw samples from their bytes.

Whatever a radio hears is roughly Gaussian, at a level that changes slowly. So each type is scored
by the bits that such a model needs for the bytes, and the right type needs the fewest. Read as the
wrong type, some of the bytes look random.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .recording import CF32, RecordingError, SampleType

_CANDIDATES = [
    SampleType(kind, width, big_endian)
    for kind, width in [("f", 4), ("f", 8), ("i", 2), ("i", 4), ("i", 1), ("u", 1)]
    for big_endian in (False, True)[:width]
]
_BLOCK_BYTES = 512  # over which the level counts as steady
# In bits a byte. 16-bit samples at our own level save 0.7, and twice what the next best type does.
_LEAST_SAVING = 0.15
_LEAST_LEAD = 0.1
_LEAD_OVER_NAME = 0.3


def infer(data: bytes, named: SampleType | None) -> SampleType:
    """`named` is what the file's name says. It stands unless the bytes clearly disagree."""
    whole = len(data) - len(data) % _BLOCK_BYTES
    blocks = np.frombuffer(data, np.uint8, whole).reshape(-1, _BLOCK_BYTES)
    blocks = blocks[(blocks != blocks[:, :1]).any(axis=1)]
    if not len(blocks) or (named and named not in _CANDIDATES):
        return named or CF32
    savings = {each: _saving(blocks, each) for each in _CANDIDATES}
    best, second = sorted(savings, key=savings.__getitem__, reverse=True)[:2]
    if named and savings[best] - savings[named] < _LEAD_OVER_NAME:
        return named
    if savings[best] < _LEAST_SAVING:
        raise RecordingError(
            "it is not a recording: it has no known header, and its bytes are unlike samples of "
            "any type (if they are samples, give --format)"
        )
    if savings[best] - savings[second] < _LEAST_LEAD:
        raise RecordingError(f"it is ambiguous whether this is {best} or {second}; give --format")
    return best


def _saving(blocks: NDArray[np.uint8], sample_type: SampleType) -> float:
    values = blocks.view(sample_type.dtype)
    bits = _float_bits(values) if sample_type.kind == "f" else _integer_bits(values)
    # Samples that began with fewer bits have zeros below them, which cost nothing.
    words = blocks.view(sample_type.dtype.str.replace(sample_type.kind, "u"))
    used = int(np.bitwise_or.reduce(words, axis=None))
    bits = np.maximum(bits - ((used & -used).bit_length() - 1), 0)
    return float(np.maximum(8 - bits / sample_type.width, 0).mean())


def _float_bits(values: NDArray[Any]) -> NDArray[np.float64]:
    """The mantissa, the sign, and a unary code for how far the exponent is from the usual one."""
    form = np.finfo(values.dtype.newbyteorder("="))
    words = values.view(values.dtype.str.replace("f", "u")).astype(np.uint64)
    exponents = (words >> np.uint64(form.nmant)).astype(np.int64) % (1 << form.nexp)
    usual = np.quantile(exponents, 0.75, axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        distance = np.where(values == 0, 0, np.abs(exponents - usual))
    is_level = np.abs(usual[:, 0] - form.maxexp) < 64  # within 10^±19
    return np.where(is_level, form.nmant + 3 + np.minimum(distance, 32).mean(axis=1), np.inf)


def _integer_bits(values: NDArray[Any]) -> NDArray[np.float64]:
    """A Gaussian's entropy, log2(σ √(2πe)), about the DC offset. A clipped value takes 2 bits."""
    half_range = 2.0 ** (8 * values.itemsize - 1)
    pairs = values.reshape(len(values), -1, 2) - (half_range if values.dtype.kind == "u" else 0.0)
    inside = np.abs(pairs) < half_range - 1
    counts = inside.sum(axis=1, keepdims=True)
    offsets = (pairs * inside).sum(axis=1, keepdims=True) / np.maximum(counts, 1)
    if values.itemsize > 2:  # floats with a DC offset would pass for these
        offsets *= 0
    count = counts.sum(axis=(1, 2))
    variance = ((pairs - offsets) ** 2 * inside).sum(axis=(1, 2)) / np.maximum(count, 1)
    share = count / values.shape[1]
    entropy = 0.5 * np.log2(2 * np.pi * np.e * (variance + 1 / 12))
    # Bytes that never cross zero fit both signed and unsigned. The smaller offset is likelier.
    return share * entropy + (1 - share) * 2 + np.abs(offsets).mean(axis=(1, 2)) / half_range
