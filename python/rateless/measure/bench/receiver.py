"""The whole receiver and sender beside IT++: speed, two threads, and memory for a message."""

import ctypes
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ...channel.model import Channel
from ...codec.code import Code
from ...codec.decoder import Decoder
from ...codec.encoder import Encoder
from ...phy.trial import Heard
from . import Column, Table, cpu_seconds
from ._frames import noisy_frames
from ._messages import needed_blocks
from ._peer import itpp_codec

_BATCH_BYTES = 40_000  # timed at once, so that caches are as warm as in a long transfer
# The profile, the SNR, and the parts of a block after each of which the decoder is tried.
_CASES = [
    ("bulk", 10, 1),
    ("wide", 10, 1),
    ("packet", 10, 1),
    ("bulk", 10, 16),
    ("wide", 10, 4),
    ("bulk", 0, 1),
    ("bulk", 20, 1),
]
_MEMORY_CASES = [
    *(("bulk", snr_db, 16) for snr_db in (10, 25, 0, -5, -10, -14)),
    *(("wide", snr_db, 4) for snr_db in (10, -5)),
    ("packet", 10, 8),
]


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


def _timed(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _times_itpp(code: Code, messages: list[list[Heard]]) -> dict[str, float]:
    """The two take turns, because a shared machine's speed drifts by a third within seconds."""
    size = 6144
    codec = itpp_codec(size)
    if codec is None:
        return {}
    _, (llr,) = next(noisy_frames(size, ebn0_db=0.7, count=1))
    batch = math.ceil(_BATCH_BYTES / code.payload_bytes)
    costs = []  # of one payload bit, in those of IT++
    for first in range(0, len(messages) - batch + 1, batch):
        ours = sum(_timed(partial(_receive, code, m)) for m in messages[first : first + batch])
        theirs = _timed(partial(codec.decode, llr))
        costs.append(ours / (8 * code.payload_bytes * batch) / (theirs / size))
    mean, error = np.mean(costs), np.std(costs, ddof=1) / math.sqrt(len(costs))
    return {"times_itpp": float(1 / mean), "times_itpp_error": float(error / mean**2)}


def _speeds(profile: str, snr_db: float, parts: int, quick: bool) -> dict[str, object]:
    code = Code.from_profile(profile)
    rng = np.random.default_rng(0)
    count = (2 if quick else 8) * math.ceil(_BATCH_BYTES / code.payload_bytes)
    messages = [needed_blocks(code, Channel(snr_db), rng, parts) for _ in range(count)]
    bits = 8 * code.payload_bytes

    work: list[tuple[int, int]] = []
    seconds = _timed(lambda: work.extend(_receive(code, m)._work() for m in messages)) / count
    visits, iterations = np.mean(work, axis=0) / code.layers
    blocks = round(sum(map(len, messages)) / count / parts)
    sender = cpu_seconds(partial(_send, code, rng.bytes(code.payload_bytes), blocks), 0.05)
    return _times_itpp(code, messages) | {
        "receiver_mbit_per_s": bits / seconds / 1e6,
        "visits": visits,
        "iterations": iterations,
        "two_threads": _two_thread_gain(code, messages[: count // 2], 2),
        "sender_times_receiver": seconds / sender,
    }


def _megabytes_held(profile: str, snr_db: float, parts: int) -> float | None:
    """The most that one decoder holds between calls, its thread's working memory included."""
    code = Code.from_profile(profile)
    message = needed_blocks(code, Channel(snr_db), np.random.default_rng(0), parts)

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
    case = [Column("profile", "profile"), Column("snr_db", "SNR dB"), Column("parts", "parts")]
    speed = Table(
        "Receiver on one core, failed attempts included",
        [
            *case,
            Column("receiver_mbit_per_s", "Mbit/s", ".1f"),
            Column("times_itpp", "× IT++", ".1f"),
            Column("times_itpp_error", "±", ".1f"),
            Column("visits", "visits a layer", ".1f"),
            Column("iterations", "iterations", ".1f"),
            Column("two_threads", "two threads ×", ".2f"),
            Column("sender_times_receiver", "sender ×", ".1f"),
        ],
    )
    for profile, snr_db, parts in _CASES[: 1 if quick else None]:
        figures = _speeds(profile, snr_db, parts, quick)
        speed.add(profile=profile, snr_db=snr_db, parts=parts, **figures)

    memory = Table(
        "Memory of one message being decoded",
        [*case, Column("megabytes", "MB", ".1f")],
    )
    for profile, snr_db, parts in _MEMORY_CASES[: 1 if quick else None]:
        megabytes = _megabytes_held(profile, snr_db, parts)
        memory.add(profile=profile, snr_db=snr_db, parts=parts, megabytes=megabytes)
    return [speed, memory]
