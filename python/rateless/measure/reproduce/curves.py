"""The paper's simulations: efficiency at a given bit error rate.

As in the paper, a layer counts as 2/3 of a bit a symbol: its CRC and tail bits are not charged.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from ...channel.model import Channel
from ...codec.code import Code
from ...design import layered_code
from ...design.analysis import BASE_RATE, snr_for_rate
from .. import runner
from ..experiments import FixedLength, Receiver
from . import published
from .comparison import Comparison

LAYERS = (3, 4)

# The paper does not name its turbo decoder, but its base code figures imply this one.
_ITERATIONS = 16
# Codewords for each SNR tried: enough to place an efficiency within about a point.
_CODEWORDS = {1e-2: 240, 1e-3: 600, 1e-4: 1500, 1e-5: 9000}
# The base code is held to a fraction of a point, so it gets this many times more.
_BASE_EFFORT = 4
_BASE_TOLERANCE = 0.7
_STEP = 0.01
_LOWEST_EFFICIENCY = 0.5


class Curves:
    """Efficiencies in percent: `base[ber]`, and `rateless[layers][ber]` at each of `blocks`.

    The codes are balanced, and a layer that fails is cancelled by its soft estimate. With `literal`
    they are perfect codes, and a layer that fails is encoded again and cancelled as certain.
    """

    def __init__(self, full: bool, literal: bool, seed: int) -> None:
        self.error_rates = list(published.BASE_EFFICIENCY)[: None if full else -1]
        self.base: dict[float, float] = {}
        self.rateless: dict[int, dict[float, list[float]]] = {layers: {} for layers in LAYERS}
        self._full, self._literal, self._seed = full, literal, seed
        self._receiver = Receiver("mmse", "accurate", _ITERATIONS, soft=not literal)

    def blocks(self, layers: int) -> list[float]:
        """Half blocks; the full form adds the hardest case, a quarter of the second block."""
        halves = [count / 2 for count in range(2, 2 * layers + 1)]
        return sorted([*halves, 1.25]) if self._full else halves

    @property
    def size(self) -> int:
        """The total that `measure` advances by."""
        points = _BASE_EFFORT + sum(len(self.blocks(layers)) for layers in LAYERS)
        return points * sum(_CODEWORDS[ber] for ber in self.error_rates)

    def measure(self, executor: Executor, advance: Callable[[int], None]) -> None:
        def efficiency(
            code: Code, blocks: float, ber: float, start: float, effort: int = 1
        ) -> float:
            codewords = effort * _CODEWORDS[ber]

            def error_rate(share: float) -> float:
                snr = snr_for_rate(code.layers * BASE_RATE / blocks / share)
                channel = Channel(round(10 * math.log10(snr), 4))
                point = FixedLength(code, channel, self._receiver, blocks)
                (counts,) = runner.run([point], [codewords // code.layers], self._seed, executor)
                return counts.bit_error_rate(point.message_bits).value

            found = crossing(error_rate, ber, start)
            advance(codewords)
            return 100 * found

        base = 0.9
        for ber in self.error_rates:
            self.base[ber] = efficiency(Code([[1]], layers=1), 1, ber, base - _STEP, _BASE_EFFORT)
            base = round(self.base[ber] / 100, 3)
            for layers in LAYERS:
                code = layered_code(layers, efficiency=base, balanced=not self._literal)
                self.rateless[layers][ber] = [
                    efficiency(code, blocks, ber, base - _STEP) for blocks in self.blocks(layers)
                ]

    def comparisons(self) -> Iterator[Comparison]:
        labels = error_rate_labels(self.error_rates)
        yield Comparison(
            f"Efficiency of the base code (%, within {_BASE_TOLERANCE} points)",
            [""],
            labels,
            [published.BASE_EFFICIENCY[ber] for ber in self.error_rates],
            list(self.base.values()),
            decimals=1,
            tolerance=_BASE_TOLERANCE,
        )
        for layers, curves in self.rateless.items():
            yield Comparison(
                f"The {layers}-layer code: points of efficiency below the base code",
                labels,
                [f"m={blocks:g}" for blocks in self.blocks(layers)],
                published.RATELESS_LOSS,
                [self.base[ber] - np.array(curve) for ber, curve in curves.items()],
                decimals=1,
                at_most=True,
            )


def crossing(error_rate: Callable[[float], float], target: float, start: float) -> float:
    """The efficiency at which `error_rate` passes `target`, interpolated between two steps."""

    def decades_above(efficiency: float) -> float:
        # A run with no errors shows only that the rate is low, so it is not taken as far lower.
        return math.log10(max(error_rate(efficiency) / target, 0.1))

    here, level = start, decades_above(start)
    step = -_STEP if level > 0 else _STEP
    while _LOWEST_EFFICIENCY < here < 1:
        following = decades_above(here + step)
        if (following > 0) != (level > 0):
            return here + step * level / (level - following)
        here, level = here + step, following
    return here


def error_rate_labels(error_rates: Sequence[float]) -> list[str]:
    return [f"BER 1e{round(math.log10(ber))}" for ber in error_rates]
