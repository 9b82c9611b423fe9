"""A whole two-way station as one GNU Radio block."""

import math

from ..codec.code import CodeLike, as_code
from ..link.config import DEFAULT_QUEUE_BYTES, DEFAULT_TIMEOUT_S, LinkConfig
from ..phy.decoder_pool import station_threads
from ..support.arguments import real_number, whole_number
from ..support.defaults import DEFAULT_PROFILE
from .station_block import StationBlock


class transceiver(StationBlock):
    """Samples heard in, and bursts to send out. PDUs of up to 65,535 bytes on `pdus` arrive at the
    peer's `pdus` whole, once and in order, and `status` counts those delivered and dropped.

    take_turns: share one frequency with the peer.
    deadline: drop what has not arrived after this many seconds.
    queue_bytes: drop what would make the queue longer than this.
    timeout: drop everything after this many seconds in which nothing is acknowledged.
    threads: how many messages are decoded at once; by default, one for each core.
    """

    def __init__(
        self,
        sample_rate: float = 1e6,
        code: CodeLike = DEFAULT_PROFILE,
        link_id: int = 0,
        *,
        take_turns: bool = False,
        deadline: float | None = None,
        queue_bytes: int = DEFAULT_QUEUE_BYTES,
        timeout: float = DEFAULT_TIMEOUT_S,
        threads: int | None = None,
    ) -> None:
        config = LinkConfig(
            as_code(code),
            real_number("sample_rate", sample_rate, 1e3, 1e12),
            whole_number("link_id", link_id, 0, 65535),
            bool(take_turns),
            None if deadline is None else real_number("deadline", deadline, 0.001, math.inf),
            whole_number("queue_bytes", queue_bytes, 0, 2**40),
            real_number("timeout", timeout, 0.001, math.inf),
            station_threads(threads),
        )
        super().__init__(config)
