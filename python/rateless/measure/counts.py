"""Counts from simulated messages, and the estimates that follow from them."""

import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

_Z = 1.96  # 95% confidence


class Estimate(NamedTuple):
    """A value with its 95% confidence interval."""

    value: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)


@dataclass(frozen=True)
class ErrorCounts:
    """Sums over messages of one size. They are integers, so the order of adding cannot matter."""

    messages: int = 0
    failures: int = 0
    symbols: int = 0
    symbols_squared: int = 0
    symbols_delivered: int = 0
    bit_errors: int = 0
    bit_errors_squared: int = 0

    @classmethod
    def of_message(cls, symbols: int, delivered: bool, bit_errors: int = 0) -> "ErrorCounts":
        return cls(
            1,
            int(not delivered),
            symbols,
            symbols**2,
            symbols * delivered,
            bit_errors,
            bit_errors**2,
        )

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def frame_error_rate(self) -> Estimate:
        """The share of messages not delivered, with Wilson's interval."""
        n, rate = self.messages, self.failures / self.messages
        centre = rate + _Z**2 / (2 * n)
        half = _Z * math.sqrt(rate * (1 - rate) / n + (_Z / (2 * n)) ** 2)
        low, high = ((centre + side * half) / (1 + _Z**2 / n) for side in (-1, 1))
        return Estimate(rate, min(max(low, 0), rate), max(min(high, 1), rate))

    def bit_error_rate(self, message_bits: int) -> Estimate:
        """Errors come in bursts, so the interval counts messages, not bits, as the samples."""
        if not self.bit_errors:
            # Nothing is known of a failure's size: at worst half its bits are wrong.
            return Estimate(0, 0, self.frame_error_rate().high / 2)
        rate = self.bit_errors / (self.messages * message_bits)
        # On a logarithmic scale, because a few bursts give a skewed estimate.
        variance = max(self.bit_errors_squared / self.bit_errors**2 - 1 / self.messages, 0)
        factor = math.exp(_Z * math.sqrt(variance))
        return Estimate(rate, rate / factor, min(rate * factor, 1))

    def messages_per_symbol(self, fixed_length: bool = False) -> Estimate:
        """Deliveries over symbols sent: a ratio of two means, with the delta method's interval."""
        delivered = self.messages - self.failures
        if fixed_length or not delivered or self.messages == 1:
            # Only the failures vary, or there is no spread of lengths to go by.
            fer = self.frame_error_rate()
            share = Estimate(1 - fer.value, 1 - fer.high, 1 - fer.low)
            return share.scaled(self.messages / self.symbols)
        rate = delivered / self.symbols
        residual = delivered - 2 * rate * self.symbols_delivered + rate**2 * self.symbols_squared
        half = _Z * math.sqrt(max(residual, 0) * self.messages / (self.messages - 1)) / self.symbols
        return Estimate(rate, max(rate - half, 0), rate + half)
