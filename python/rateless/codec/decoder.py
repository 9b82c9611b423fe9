"""From noisy redundancy blocks back to the payload."""

from numbers import Complex, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _code
from ..support.arguments import (
    MAX_BLOCK_INDEX,
    complex_vector,
    optional_weights,
    real_vector,
    whole_number,
)
from .code import Code, native

COMBINERS = tuple(_code.Combining.__members__)
_MODES = ("accurate", "fast")


class Decoder:
    """The receiver of one message. Its memory does not grow with the number of blocks.

    `combiner` is "mmse", "mrc" or "independent" (MMSE with no layer cancelled); by default it is
    MRC for a dithered code and MMSE for any other. `mode` is the turbo decoder's, and `iterations`
    the most that one attempt at a layer may take. With `soft`, cancellation is iterative: what a
    failed attempt learnt is cancelled too (for MMSE without dither). `bulk` is designed for that.
    """

    def __init__(
        self,
        code: Code,
        combiner: str | None = None,
        *,
        mode: str = "accurate",
        iterations: int = 32,
        soft: bool = True,
    ) -> None:
        if combiner is not None and combiner not in COMBINERS:
            raise ValueError(f"unknown combiner {combiner!r}; choose from {', '.join(COMBINERS)}")
        if mode not in _MODES:
            raise ValueError(f"unknown mode {mode!r}; choose from {', '.join(_MODES)}")
        self.code = code
        self._native = _code.Decoder(
            native(code),
            None if combiner is None else _code.Combining.__members__[combiner],
            mode == "fast",
            whole_number("iterations", iterations, 1, 1000),
            bool(soft),
        )
        self._block_symbols = code.block_symbols

    def add(
        self,
        m: int,
        y: ArrayLike,
        gain: complex | ArrayLike = 1.0,
        noise_var: float | ArrayLike = 0.1,
        offset: int = 0,
        weights: ArrayLike | None = None,
    ) -> None:
        """Take in `y = gain * x + noise`, where x is block `m` from symbol `offset` on.

        `noise_var` is the complex noise variance; a decibel of error in it does little harm.
        `gain` and `noise_var` are each one number, or an array with one for each sample of `y`.
        Blocks may come in any order, in part, or again. Samples that were added before count once.
        `weights` is what the sender used instead of row m. A block that is refused, for a NaN
        say, raises ValueError and leaves the message as it was.
        """
        gains = noise_vars = None
        if not isinstance(gain, complex | float | Complex):
            gains, gain = complex_vector("gain", gain, allow_real=True), 1.0
        if not isinstance(noise_var, float | Real):
            noise_vars, noise_var = real_vector("noise_var", noise_var), 1.0
        self._native.add(
            whole_number("the block number", m, 0, MAX_BLOCK_INDEX),
            complex_vector("y", y, allow_real=False),
            complex(gain),
            float(noise_var),
            whole_number("offset", offset, 0, self._block_symbols),
            optional_weights(weights),
            gains,
            noise_vars,
        )

    def decode(self) -> bytes | None:
        """The payload, or None: not yet. It is cheap enough to call after every block."""
        return self._native.decode()

    @property
    def progress(self) -> float:
        """The information held, as a share of what a message needs. Decoding succeeds near 1."""
        return self._native.progress()

    @property
    def layer_sinr(self) -> NDArray[np.float64]:
        """Each layer's SINR (linear) once those above it are cancelled, bottom layer first."""
        return self._native.layer_sinr()

    @property
    def layers_decoded(self) -> int:
        """How many layers have passed their CRC."""
        return self._native.layers_decoded()

    def _guess(self) -> bytes:
        """For bit error rates: `payload_bytes` unchecked bytes, with errors left to propagate."""
        return self._native.guess()

    def _memory_bytes(self) -> int:
        """About how much memory this message holds now."""
        return self._native.memory_bytes()

    def _work(self) -> tuple[int, int]:
        """Turbo decoder runs and iterations so far, failed ones included."""
        return self._native.attempts(), self._native.iterations()
