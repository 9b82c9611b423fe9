"""The whole receiver and sender beside IT++: speed, two threads, and memory for a message."""

import ctypes
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ...codec.code import Code
from ...codec.decoder import Decoder
from ...codec.encoder import Encoder
from ...link.trial import Heard
from . import Column, Table, cpu_seconds, itpp_speed
from ._messages import needed_blocks

_CASES = [("wide", 10), ("wide", 0), ("wide", 20), ("packet", 10)]
_MEMORY_CASES = [("wide", 10, 1), ("wide", -5, 1), ("wide", -5, 8), ("packet", 10, 1)]


class _HeapInfo(ctypes.Structure):
    """glibc's struct mallinfo2."""

    _fields_ = (("counters", ctypes.c_size_t * 10),)


def _heap_bytes() -> int | None:
    """What malloc has handed out. Unlike the resident size, it falls when memory is freed."""
    mallinfo2 = getattr(ctypes.CDLL(None), "mallinfo2", None)
    if mallinfo2 is None:
        return None
    mallinfo2.restype = _HeapInfo
    counters = mallinfo2().counters
    return counters[4] + counters[7]  # hblkhd and uordblks: mapped, and in the heap


def _receive(code: Code, message: list[Heard]) -> Decoder:
    """Decode as a receiver must, not knowing which block is the last."""
    decoder = Decoder(code)
    for heard in message:
        decoder.add(*heard)
        decoder.decode()
    return decoder


def _send(code: Code, payload: bytes, blocks: int) -> None:
    encoder = Encoder(code, payload)
    for m in range(blocks):
        encoder.block(m)


def _two_thread_gain(code: Code, messages: list[list[Heard]], rounds: int) -> float:
    """By the wall clock, so each side takes its best round: other work only ever slows one."""
    best = {1: float("inf"), 2: float("inf")}
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        for _ in range(rounds):
            for threads, pool in (1, one), (2, two):
                start = time.perf_counter()
                list(pool.map(lambda message: _receive(code, message).layers_decoded, messages))
                best[threads] = min(best[threads], time.perf_counter() - start)
    return best[1] / best[2]


def _speeds(profile: str, snr_db: float, quick: bool) -> dict[str, object]:
    code = Code.from_profile(profile)
    rng = np.random.default_rng(0)
    count = 2 * ((100_000 if quick else 300_000) // code.payload_bytes)
    messages = [needed_blocks(code, snr_db, rng) for _ in range(count)]
    bits = 8 * code.payload_bytes

    receiver = count * bits / cpu_seconds(lambda: [_receive(code, m).progress for m in messages])
    blocks = round(sum(map(len, messages)) / count)
    sender = bits / cpu_seconds(partial(_send, code, rng.bytes(code.payload_bytes), blocks))
    yardstick = itpp_speed()
    return {
        "receiver_mbit_per_s": receiver / 1e6,
        "times_itpp": receiver / yardstick if yardstick else None,
        "iterations": np.mean([_receive(code, m)._work()[1] for m in messages]) / code.layers,
        "two_threads": _two_thread_gain(code, messages, 2 if quick else 5),
        "sender_times_receiver": sender / receiver,
    }


def _megabytes_held(profile: str, snr_db: float, parts: int) -> float | None:
    """The most that one decoder holds between calls, its thread's working memory included."""
    code = Code.from_profile(profile)
    message = needed_blocks(code, snr_db, np.random.default_rng(0), parts)

    def measure() -> float | None:
        before = _heap_bytes()
        if before is None:
            return None
        decoder, most = Decoder(code), 0
        for heard in message:
            decoder.add(*heard)
            decoder.decode()
            most = max(most, (_heap_bytes() or 0) - before)
        return most / 1e6

    with ThreadPoolExecutor(1) as fresh:  # this thread has spare buffers that would go uncounted
        return fresh.submit(measure).result()


def run(quick: bool) -> list[Table]:
    case = [Column("profile", "profile"), Column("snr_db", "SNR dB")]
    speed = Table(
        "Receiver on one core, failed attempts included",
        [
            *case,
            Column("receiver_mbit_per_s", "Mbit/s", ".1f"),
            Column("times_itpp", "× IT++", ".1f"),
            Column("iterations", "iterations a layer", ".1f"),
            Column("two_threads", "two threads ×", ".2f"),
            Column("sender_times_receiver", "sender ×", ".1f"),
        ],
    )
    for profile, snr_db in _CASES[: 1 if quick else None]:
        speed.add(profile=profile, snr_db=snr_db, **_speeds(profile, snr_db, quick))

    memory = Table(
        "Memory of one message being decoded",
        [*case, Column("parts", "parts a block"), Column("megabytes", "MB", ".1f")],
    )
    for profile, snr_db, parts in _MEMORY_CASES[: 1 if quick else None]:
        megabytes = _megabytes_held(profile, snr_db, parts)
        memory.add(profile=profile, snr_db=snr_db, parts=parts, megabytes=megabytes)
    return [speed, memory]
