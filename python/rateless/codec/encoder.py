"""From a payload to its redundancy blocks."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _code
from ..support.arguments import MAX_BLOCK_INDEX, optional_weights, whole_number
from .code import Code, native

Payload = bytes | bytearray | memoryview | NDArray[np.uint8]

_TURBO_STREAMS = 3


class Encoder:
    """One message of up to `code.payload_bytes` bytes, ready to give any of its blocks."""

    def __init__(self, code: Code, payload: Payload) -> None:
        if len(shape := _shape(payload)) > 1:
            raise ValueError(
                f"payload must be one-dimensional, not of shape {shape}; make an Encoder "
                "for each row, or pass payload.tobytes() to send it all as one message"
            )
        self.code = code
        self._native = _code.Encoder(native(code), _as_bytes("payload", payload))

    @classmethod
    def from_codewords(cls, code: Code, codewords: Payload) -> "Encoder":
        """The encoder whose `codewords` these are."""
        compiled, shape = native(code), _shape(codewords)
        if shape[:-1] not in ((), (code.layers,), (code.layers, _TURBO_STREAMS)):
            raise ValueError(
                f"codewords must have a row for each of the {code.layers} layers, not the shape "
                f"{shape}; pass the `codewords` of one Encoder"
            )
        encoder = cls.__new__(cls)
        encoder.code = code
        encoder._native = _code.Encoder.from_codewords(compiled, _as_bytes("codewords", codewords))
        return encoder

    @property
    def codewords(self) -> NDArray[np.uint8]:
        """A row for each layer: its three turbo streams, each packed into whole bytes."""
        return self._native.codewords().reshape(self.code.layers, -1)

    def block(self, m: int, weights: ArrayLike | None = None) -> NDArray[np.complex64]:
        """Redundancy block `m`, of unit mean power. `weights` replaces row m of the gain matrix."""
        m = whole_number("the block number", m, 0, MAX_BLOCK_INDEX)
        return self._native.block(m, optional_weights(weights))


def _shape(data: Payload) -> tuple[int, ...]:
    return getattr(data, "shape", ())


def _as_bytes(name: str, data: Payload) -> bytes:
    if isinstance(data, np.ndarray):
        if data.dtype != np.uint8:
            raise TypeError(f"{name} must be bytes or an array of uint8, not of {data.dtype}")
        return data.tobytes()
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"{name} must be bytes, not {type(data).__name__}")
    return bytes(data)
