"""How many one-way messages fail at the SNR that they were sent for."""

import random
from collections.abc import Iterator, Sequence

import numpy as np

from ..._link import BurstReader, BurstWriter, HeardBurst, Run
from ...channel.impairments import Impairments
from ...channel.model import Channel
from ...codec.code import Code, profile_names
from ...link.session.broadcast import BroadcastSender
from ...link.wire.packet import Message
from ...phy.broadcast_decoder import BroadcastDecoder
from ...phy.encoding import encode
from ...phy.one_way import bits_per_symbol_at, parts_for_snr
from ...support.signals import Samples
from . import Column, Table
from ._air import impaired

SLOW = True

_SNRS_DB = (-3, 3, 9, 15, 20, 25)
_VARIANTS = (0, 4, 8, 15)
_RUN_SYMBOLS = 1 << 16
_LISTENER = 1  # a station id, whose own sessions are 256 to 511
_SESSION = 1  # it salts the bursts, so a random one would change the figures from run to run


def heard_runs(
    code: Code,
    payloads: Sequence[bytes],
    min_snr_db: float,
    snr_db: float,
    passes: int,
    session: int = _SESSION,
) -> Iterator[list[Run]]:
    """Each pass of a broadcast, as it comes out of the modem. Each message has its own burst."""
    numbered = [Message.of(code, each, label=number) for number, each in enumerate(payloads)]
    waiting: list[Message] = []
    sender = BroadcastSender(
        lambda: waiting.pop() if waiting else None,
        lambda *_: None,
        lambda variant: parts_for_snr(variant, min_snr_db),
        session,
    )
    writer, reader = BurstWriter(0), BurstReader(0, _LISTENER)
    path = impaired(Impairments(snr_db=snr_db, carrier_offset=0.01, clock_offset_ppm=20))

    def samples() -> Iterator[Samples]:
        while planned := sender.next_run(0.0, _RUN_SYMBOLS):
            run: Run | None = encode(planned)
            while run:
                run = writer.add(run)
                yield writer.take(b"", 0)
        yield np.zeros(5000, np.complex64)

    for _ in range(passes):
        waiting[:] = reversed(numbered)
        events = (event for burst in samples() for event in reader.push(path(burst)))
        yield [run for each in events if isinstance(each, HeardBurst) for run in each.take_runs()]


def failures(code: Code, payload_bytes: int, snr_db: float, messages: int) -> int:
    rng, receiver = random.Random(1), BroadcastDecoder([code])
    payloads = [rng.randbytes(payload_bytes) for _ in range(messages)]
    runs = next(heard_runs(code, payloads, snr_db, snr_db, 1))
    deliveries = filter(None, (receiver.take(run).decoded for run in runs))
    return messages - sum(each.payload == payloads[each.message] for each in deliveries)


def run(quick: bool) -> list[Table]:
    columns = [Column("profile", "profile"), Column("payload_bytes", "bytes", "d")]
    counts = [Column(f"{snr_db} dB", f"{snr_db} dB", "d") for snr_db in _SNRS_DB]
    lost = Table("Lost through the modem", [*columns, Column("messages", "of", "d"), *counts])
    shares = [column._replace(format=".0f") for column in counts]
    cost = Table("Payload a symbol, in percent of capacity", [*columns, *shares])
    most_messages, most_bytes = (10, 10_000) if quick else (200, 200_000)
    for name in profile_names():
        code = Code.from_profile(name)
        for variant in dict.fromkeys(map(code.variant, _VARIANTS)):
            size = variant.payload_bytes
            messages = min(most_messages, max(1, most_bytes // size))
            payload_share = 8 * size / (variant.layers * variant.info_bits)
            losses, costs = {}, {}
            for snr_db, column in zip(_SNRS_DB, counts, strict=True):
                losses[column.key] = failures(code, size, snr_db, messages)
                rate = bits_per_symbol_at(variant, snr_db) * payload_share
                costs[column.key] = 100 * rate / Channel(snr_db).capacity()
            lost.add(profile=name, payload_bytes=size, messages=messages, **losses)
            cost.add(profile=name, payload_bytes=size, **costs)
    return [lost, cost]
