"""From the link's descriptions of runs to their symbols."""

from .._link import Run, make_run
from ..codec.encoder import Encoder
from ..link.wire.packet import PlannedRun


def encode(run: PlannedRun) -> Run:
    """One thread at a time may call this for any one message."""
    message = run.message
    if message.encoder is None:
        message.encoder = Encoder(message.code, message.payload)
    first, count = run.parts.start, len(run.parts)
    return make_run(message.encoder._native, run.header, first, count, run.weights, run.advice)
