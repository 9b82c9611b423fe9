"""The sending side of a broadcast."""

from collections.abc import Iterator
from typing import BinaryIO

from ..codec.code import Code
from ..phy.one_way import bits_per_symbol_at
from .broadcast_plan import plan_broadcast
from .broadcast_stripes import StripeEncoder
from .records import identify
from .traffic import NumberedPayload, Progress, Traffic


class BroadcastSource(Traffic):
    """A seekable file as messages. Every pass has the same ones under the same numbers."""

    gives = "file"

    def __init__(
        self,
        file: BinaryIO,
        code: Code,
        min_snr_db: float,
        spare_percent: float | None = None,
        passes: int = 1,
    ) -> None:
        super().__init__()
        self.id = identify(file)
        rate = bits_per_symbol_at(code, min_snr_db)
        self.plan = plan_broadcast(self.id, code, rate, spare_percent)
        self._passes = passes
        self._encoder = StripeEncoder(file, self.plan.striping)
        self._messages, self._messages_sent = self.plan.messages * passes, 0

    def pdus(self) -> Iterator[NumberedPayload]:
        plan = self.plan
        for _ in range(self._passes):
            for number in range(plan.messages):
                ends_burst = (number + 1) % plan.messages_per_burst == 0
                payload = self._encoder.share(*plan.place(number)).pack()
                yield NumberedPayload(number, payload, ends_burst or number + 1 == plan.messages)

    def note_delivered(self, pdus: int, size: int) -> None:
        self._messages_sent += pdus

    def is_concluded(self, ended: bool) -> bool:
        return ended and self._messages_sent == self._messages

    @property
    def new_bytes(self) -> int:
        return self._messages_sent * self.plan.striping.share_bytes

    def sent(self) -> Progress:
        size = self.id.size
        return Progress(size * self._messages_sent // self._messages, size, self.id.sha256)

    def trouble(self) -> str:
        return "the radio takes no samples"
