"""Doing a decoding job. It touches nothing of the link's state, so any thread may."""

import math
import time
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .._code import Combining
from .._link import Run, RunDecoder
from ..codec.code import native
from ..link.arq.received_message import DecodeJob, DecodeOutcome
from ..link.events import Event

_VIEW_INTERVAL_S = 1 / 30


@dataclass(frozen=True, slots=True)
class LayerProgress(Event):
    """A view into a decoder at work."""

    message: int
    blocks: float
    sinr: NDArray[np.float64]
    required_sinr: float
    decoded: int


@dataclass(slots=True)
class _MessageDecoder:
    native: RunDecoder | None  # None once it has given its payload
    blocks: float = 0.0


class JobDecoder:
    """While `is_watched`, it leaves a `LayerProgress` for `take_view` up to 30 times a second."""

    def __init__(self, combiner: str | None = None) -> None:
        self.is_watched = False
        self._combining = None if combiner is None else Combining.__members__[combiner]
        self._views: list[LayerProgress] = []
        self._view_due_at = -math.inf

    def __call__(self, job: DecodeJob) -> DecodeOutcome:
        slot, run = job.slot, cast(Run, job.run)
        if slot.decoder is None:
            slot.decoder = _MessageDecoder(
                RunDecoder(native(slot.code), self._combining, slot.is_single_pass)
            )
        state: _MessageDecoder = slot.decoder
        if (decoder := state.native) is None:
            return DecodeOutcome()
        decoding = decoder.feed(run, job.untried)
        payload, packets = decoding.payload, decoding.used
        if self.is_watched:
            state.blocks += sum(length for _, _, length, _, _ in packets) / slot.code.block_symbols
        if self.is_watched and time.monotonic() >= self._view_due_at:
            self._view_due_at = time.monotonic() + _VIEW_INTERVAL_S
            sinrs = decoder.layer_sinr(), slot.code.required_sinr
            view = LayerProgress(run.header.message, state.blocks, *sinrs, decoder.layers_decoded())
            self._views = [view]
        if payload is None:
            return DecodeOutcome(None, packets, decoding.refusals, decoder.memory_bytes())
        state.native = None  # frees its memory while earlier messages hold up delivery
        return DecodeOutcome(payload, packets, decoding.refusals, len(payload))

    def take_view(self) -> list[LayerProgress]:
        views, self._views = self._views, []
        return views
