"""The link's deterministic simulation: real connections, and a model of everything else.

One seed draws a whole world and what happens in it. docs/measurements/soak.md describes it.
"""

import random
import traceback
from typing import NamedTuple

from .air import ModelAir
from .chaos import chaos
from .checks import BrokenInvariantError
from .scenarios import SCENARIOS

_KINDS = [chaos] * len(SCENARIOS) * 2 + list(SCENARIOS)


class SeedResult(NamedTuple):
    """`failure` is empty, or else the broken invariant and the events that led to it."""

    seed: int
    kind: str
    seconds: float
    air_seconds: float
    bursts: int
    pdus: int
    #: What the world measured, as a share of the most that it allows.
    margins: dict[str, float]
    failure: str


def kind_of(seed: int) -> str:
    return _KINDS[seed % len(_KINDS)].__name__


def run_seed(seed: int) -> SeedResult:
    air, failure = ModelAir(random.Random(seed)), ""
    try:
        _KINDS[seed % len(_KINDS)](air)
    except BrokenInvariantError as error:
        failure = str(error)
    except Exception:
        failure = traceback.format_exc()
    if failure:
        failure = "\n".join([f"seed {seed}, at {air.now:.3f} s: {failure}", *air.trace.lines()])
    totals = air.now, air.air_seconds, air.bursts, air.ledger.offered
    return SeedResult(seed, kind_of(seed), *totals, air.margins, failure)
