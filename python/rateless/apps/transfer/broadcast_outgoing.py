"""The sending side of a broadcast, without the link."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from ...codec.code import Code
from ...link.one_way import bits_per_symbol_at
from .broadcast_plan import plan_broadcast
from .broadcast_stripes import StripeEncoder
from .outgoing import identify


class NumberedPayload(NamedTuple):
    number: int
    payload: bytes
    ends_burst: bool


class OutgoingBroadcast:
    """A seekable file as messages. Every pass has the same ones under the same numbers."""

    def __init__(
        self,
        file: BinaryIO,
        code: Code,
        min_snr_db: float,
        spare_percent: float | None = None,
        passes: int = 1,
    ) -> None:
        self.id = identify(file)
        rate = bits_per_symbol_at(code, min_snr_db)
        self.plan = plan_broadcast(self.id, code, rate, spare_percent)
        self.passes = passes
        self._encoder = StripeEncoder(file, self.plan.striping)

    def payloads(self) -> Iterator[NumberedPayload]:
        plan = self.plan
        for _ in range(self.passes):
            for number in range(plan.messages):
                ends_burst = (number + 1) % plan.messages_per_burst == 0
                payload = self._encoder.share(*plan.place(number)).pack()
                yield NumberedPayload(number, payload, ends_burst or number + 1 == plan.messages)
