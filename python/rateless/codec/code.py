"""A layered rateless code: its gain matrix and its sizes."""

import functools
import math
import os
import struct
import zlib
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _code
from ..support.arguments import MAX_BLOCK_INDEX, whole_number
from . import code_file

_PROFILES = Path(__file__).parent / "profiles"
_VARIANTS = 16
# A row this close to unit norm is kept as it is, so that saving and loading changes no bit.
_NORM_TOLERANCE = 1e-3


def profile_names() -> list[str]:
    """The names that `Code.from_profile` takes."""
    return sorted(path.stem for path in _PROFILES.glob("*.json"))


class Code:
    """A layered rateless code. It never changes, so any number of messages can share it.

    `gains` has a row for each designed redundancy block, and `layers * folds` columns: piece f of
    layer l is column `l * folds + f`, and layer 0 is decoded last. Rows are scaled to unit norm.
    `info_bits` is the turbo block size. `extra_parity` (up to 2) is how many more parity
    polynomials are sent past the designed rows, for low SNRs. `parts_per_block` is the link's step.
    `name`, `command` and `efficiency` (that of the base code, as the design assumed it) only
    describe the code.
    """

    MAX_LAYERS = _code.Code.max_layers
    MAX_FOLDS = _code.Code.max_folds

    def __init__(
        self,
        gains: ArrayLike,
        *,
        layers: int,
        info_bits: int = 6144,
        folds: int = 1,
        dithered: bool = False,
        name: str = "custom",
        command: str = "",
        efficiency: float | None = None,
        extra_parity: int = 0,
        parts_per_block: int | None = None,
    ) -> None:
        layers = whole_number("layers", layers, 1, self.MAX_LAYERS)
        folds = whole_number("folds", folds, 1, self.MAX_FOLDS)
        info_bits = whole_number("info_bits", info_bits, 40, 6144)
        _check_description(dithered, name, command, efficiency)
        self._gains = _unit_rows(gains, layers, folds)
        extra_parity = whole_number("extra_parity", extra_parity, 0, _code.Code.max_extra_parity)
        parts = 0
        if parts_per_block is not None:
            parts = whole_number("parts_per_block", parts_per_block, 1, _code.Code.max_parts)
        sizes = layers, folds, info_bits, bool(dithered)
        self._native = _code.Code(self._gains, *sizes, extra_parity, parts)
        self._fields: dict[str, Any] = {
            "name": name,
            "command": command,
            "layers": layers,
            "folds": folds,
            "info_bits": info_bits,
            "dithered": bool(dithered),
            "efficiency": None if efficiency is None else float(efficiency),
        }
        if extra_parity or parts:  # any other code keeps version 1's file and fingerprint
            self._fields |= {"extra_parity": extra_parity, "parts_per_block": parts or None}
        self._variants: dict[int, Code] = {}

    @staticmethod
    def from_profile(name: str) -> "Code":
        """One of the codes that come with the module, such as "bulk" or "packet"."""
        if name not in profile_names():
            raise ValueError(f"unknown profile {name!r}; choose from {', '.join(profile_names())}")
        return _load_profile(name)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Code":
        """Read a code file. A damaged one raises ValueError, naming the field."""
        try:
            return cls(**code_file.read(Path(path)))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a code file, whole or not at all."""
        code_file.write(Path(path), self._fields, self._gains)

    @property
    def gains(self) -> NDArray[np.complex64]:
        """The designed rows of the gain matrix, read-only."""
        return self._gains

    @property
    def layers(self) -> int:
        return self._fields["layers"]

    @property
    def folds(self) -> int:
        return self._fields["folds"]

    @property
    def info_bits(self) -> int:
        return self._fields["info_bits"]

    @property
    def dithered(self) -> bool:
        return self._fields["dithered"]

    @property
    def extra_parity(self) -> int:
        return self._fields.get("extra_parity", 0)

    @property
    def name(self) -> str:
        return self._fields["name"]

    @property
    def command(self) -> str:
        return self._fields["command"]

    @property
    def efficiency(self) -> float | None:
        return self._fields["efficiency"]

    @property
    def payload_bytes(self) -> int:
        """The largest payload of one message."""
        return self._native.payload_bytes

    @property
    def block_symbols(self) -> int:
        """The length of one redundancy block."""
        return self._native.block_symbols

    @property
    def parts_per_block(self) -> int:
        """The steps in which the link sends a block."""
        return self._native.parts_per_block

    @property
    def usable_columns(self) -> int:
        """How many blocks add capacity before only their energy adds up."""
        return self._native.usable_columns

    @property
    def required_sinr(self) -> float:
        """The SINR (linear) at which about nineteen layers in twenty decode."""
        return self._native.required_sinr

    @functools.cached_property
    def fingerprint(self) -> int:
        """A CRC-32 of all that decides the symbols, for two ends to compare."""
        sizes = struct.pack("<4H", self.layers, self.folds, self.info_bits, self.dithered)
        if "extra_parity" in self._fields:
            sizes += struct.pack("<2H", self.extra_parity, self._fields["parts_per_block"] or 0)
        return zlib.crc32(sizes + self._gains.astype("<c8").tobytes())

    def row(self, m: int) -> NDArray[np.complex64]:
        """The weights of redundancy block `m`, which may lie past the designed rows."""
        return self._native.row(whole_number("the block number", m, 0, MAX_BLOCK_INDEX))

    def variant_for(self, n_bytes: int) -> int:
        """The number of the smallest variant that holds `n_bytes`."""
        n_bytes = whole_number("the payload's length", n_bytes, 0, self.payload_bytes)
        sizes = self._variant_bits
        return sizes.index(min(k for k in sizes if _code.capacity(self.layers, k) >= n_bytes))

    def variant(self, index: int) -> "Code":
        """This code with shorter codewords, for short payloads. Variant 0 is the code itself."""
        info_bits = self._variant_bits[whole_number("variant", index, 0, _VARIANTS - 1)]
        if info_bits == self.info_bits:
            return self
        if info_bits not in self._variants:
            fields: dict[str, Any] = {**self._fields, "info_bits": info_bits}
            self._variants[info_bits] = Code(self._gains, **fields)
        return self._variants[info_bits]

    @functools.cached_property
    def _variant_bits(self) -> list[int]:
        """Each variant's turbo block size: about three quarters of the one before."""
        usable = [k for k in _code.block_sizes() if _code.capacity(self.layers, k) > 0]
        return [
            next(k for k in usable if k * 4**index >= self.info_bits * 3**index)
            for index in range(_VARIANTS)
        ]

    def __eq__(self, other: object) -> bool:
        """Two codes are equal when they give the same symbols, whatever they are called."""
        return (
            isinstance(other, Code)
            and self.fingerprint == other.fingerprint
            and np.array_equal(self._gains, other._gains)
        )

    def __hash__(self) -> int:
        return self.fingerprint

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Code, **self._fields), (self._gains,)

    def __repr__(self) -> str:
        return (
            f"<Code {self.name!r}: {self.layers} layers of {self.info_bits} bits, "
            f"{self.payload_bytes} bytes a message, {self.block_symbols} symbols a block>"
        )


CodeLike: TypeAlias = Code | str | os.PathLike[str]


def as_code(code: CodeLike) -> Code:
    """Take a Code, a profile's name, or a code file's path (which has a dot or a slash)."""
    if isinstance(code, Code):
        return code
    if isinstance(code, str) and "." not in code and os.sep not in code:
        return Code.from_profile(code)
    if isinstance(code, str | os.PathLike):
        return Code.load(code)
    raise TypeError(f"a code is a Code, a profile's name or a path, not {type(code).__name__}")


def native(code: Code) -> _code.Code:
    """The compiled half of `code`."""
    if not isinstance(code, Code):
        raise TypeError(f"code must be a Code (see Code.from_profile), not {type(code).__name__}")
    return code._native


@functools.cache
def _load_profile(name: str) -> Code:
    return Code.load(_PROFILES / f"{name}.json")


def _check_description(dithered: Any, name: Any, command: Any, efficiency: Any) -> None:
    if not isinstance(dithered, bool | np.bool_):
        raise TypeError(f"dithered must be true or false, not {dithered!r:.40}")
    for field, text in (("name", name), ("command", command)):
        if not isinstance(text, str):
            raise TypeError(f"{field} must be text, not {text!r:.40}")
    is_number = isinstance(efficiency, int | float | np.floating) and efficiency is not True
    if efficiency is not None and not (is_number and 0 < efficiency <= 1):
        raise ValueError(f"efficiency must be above 0 and at most 1, not {efficiency!r:.40}")


def _unit_rows(gains: ArrayLike, layers: int, folds: int) -> NDArray[np.complex64]:
    """Check a gain matrix and scale its rows, by steps that round alike on every machine."""
    try:
        matrix = np.array(gains, np.complex128, order="C")
    except (TypeError, ValueError, OverflowError):
        raise TypeError("gains must be a matrix of numbers") from None
    if matrix.ndim != 2 or matrix.shape[1] != layers * folds:
        raise ValueError(
            f"gains must have {layers * folds} columns ({layers} layers times {folds} folds) "
            f"and a row for each block, not the shape {matrix.shape}"
        )
    whole_number("layers times folds", layers * folds, 1, _code.Code.max_columns)
    whole_number("the number of rows in gains", len(matrix), 1, _code.Code.max_rows)
    for index, row in enumerate(matrix.view(np.float64)):
        if not np.abs(row).max() < 1e30:
            raise ValueError(f"gains[{index}] holds a NaN, an infinity or a number above 1e30")
        norm = math.sqrt(math.fsum(row * row))
        if norm == 0:
            raise ValueError(f"gains[{index}] is all zeros, so its block would carry nothing")
        if abs(norm - 1) > _NORM_TOLERANCE:
            row /= norm
    single = matrix.astype(np.complex64) + np.complex64(0)  # the sum turns -0.0 into 0.0
    single.flags.writeable = False
    return single
