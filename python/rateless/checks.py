"""Argument checks whose errors name the value and what is allowed."""

import numbers
from typing import TypeVar

_Number = TypeVar("_Number", int, float)


def check_range(name: str, value: _Number, low: _Number, high: _Number) -> _Number:
    """Return `value` if it lies from `low` to `high`, and is whole where these are."""
    whole = isinstance(low, int)
    if not isinstance(value, numbers.Integral if whole else numbers.Real):
        raise TypeError(f"{name} must be a {'whole ' if whole else ''}number, not {value!r}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return type(low)(value)
