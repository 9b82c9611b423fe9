"""What `rateless receive` runs: one file, by a two-way transfer or from a broadcast."""

import math
import time
from pathlib import Path
from typing import BinaryIO

from .assembler import FileAssembler
from .broadcast_collector import BroadcastCollector
from .exchange import FileExchange
from .records import Verdict
from .traffic import Progress, join_clauses


class AnyFile(FileExchange):
    """Once a two-way transfer has begun, broadcasts are ignored."""

    def __init__(self, target: Path | BinaryIO, max_bytes: int | None = None) -> None:
        super().__init__(None, target, max_bytes)
        assert self._output
        self._broadcasts = BroadcastCollector(self._output, max_bytes)

    def hear(self, payload: bytes, one_way: bool) -> None:
        if self._broadcasts.chosen:
            return
        if not one_way:
            super().hear(payload, one_way)
        elif not self._is_two_way:
            self._broadcasts.hear(payload, time.monotonic())

    def is_concluded(self, ended: bool) -> bool:
        if self._is_two_way:
            return super().is_concluded(ended)
        self._broadcasts.publish_if_due(math.inf if ended else time.monotonic())
        chosen = self._broadcasts.chosen
        return chosen is not None and chosen.verdict != Verdict.INCOMPLETE

    def close(self) -> None:
        super().close()
        self._broadcasts.close()

    @property
    def new_bytes(self) -> int:
        return super().new_bytes + self._broadcasts.new_bytes

    @property
    def is_waiting(self) -> bool:
        """A whole file is waiting for an earlier broadcast to fall silent."""
        return not self._is_two_way and self._broadcasts.whole is not None

    def received(self) -> Progress | None:
        if progress := super().received():
            return progress
        refused = self._broadcasts.refused
        return Progress(0, refused.size) if refused else None

    def trouble(self) -> str:
        cause = self._broadcasts.trouble
        if not cause and self._broadcasts.likeliest and not self._is_two_way:
            cause = "send with more --spare or --repeat, or a lower --min-snr"
        return join_clauses(super().trouble(), cause)

    @property
    def _is_two_way(self) -> bool:
        return super()._arriving is not None

    @property
    def _arriving(self) -> FileAssembler | None:
        return super()._arriving or self._broadcasts.likeliest
