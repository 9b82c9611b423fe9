from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

_Symbols = NDArray[np.complex64]

def capacity(layers: int, info_bits: int, /) -> int: ...
def block_sizes() -> list[int]: ...

class Code:
    max_layers: ClassVar[int]
    max_folds: ClassVar[int]
    max_columns: ClassVar[int]
    max_rows: ClassVar[int]
    max_extra_parity: ClassVar[int]
    max_parts: ClassVar[int]
    payload_bytes: int
    block_symbols: int
    parts_per_block: int
    usable_columns: int
    required_sinr: float
    def __init__(
        self,
        gains: _Symbols,
        layers: int,
        folds: int,
        info_bits: int,
        dithered: bool,
        extra_parity: int,
        parts_per_block: int,
        /,
    ) -> None: ...
    def row(self, index: int, /) -> _Symbols: ...

class Encoder:
    def __init__(self, code: Code, payload: bytes, /) -> None: ...
    @staticmethod
    def from_codewords(code: Code, codewords: bytes, /) -> Encoder: ...
    def codewords(self) -> NDArray[np.uint8]: ...
    def block(self, index: int, weights: _Symbols | None, /) -> _Symbols: ...

class Combining:
    __members__: ClassVar[dict[str, Combining]]

class Decoder:
    def __init__(
        self, code: Code, combining: Combining | None, fast: bool, iterations: int, soft: bool, /
    ) -> None: ...
    def add(
        self,
        index: int,
        samples: _Symbols,
        gain: complex,
        noise_var: float,
        offset: int,
        weights: _Symbols | None,
        gains: _Symbols | None,
        noise_vars: NDArray[np.float32] | None,
        /,
    ) -> None: ...
    def decode(self) -> bytes | None: ...
    def guess(self) -> bytes: ...
    def layer_sinr(self) -> NDArray[np.float64]: ...
    def progress(self) -> float: ...
    def layers_decoded(self) -> int: ...
    def memory_bytes(self) -> int: ...
    def attempts(self) -> int: ...
    def iterations(self) -> int: ...
