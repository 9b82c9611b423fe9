"""Real transceivers against the wall clock, in processes that each have a core to themselves."""

import contextlib
import itertools
import math
import multiprocessing
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ...blocks.callback_sink import CallbackSink
from ...blocks.feeder import Feeder
from ...blocks.pmts import Pmt, make_pdu, pdu_bytes
from ...blocks.transceiver import transceiver
from ...channel.noise import noise
from ...radio.real_time_air import RING_SAMPLES
from ...radio.streams import Bursts, SampleSink, SampleSource
from ...support.signals import Samples
from ._air import noise_power

_AIR_SAMPLES = 1 << 23
_MOST_PIECE_SAMPLES = 1 << 17
_LATENCY_S = 0.005  # of a transmitter, and the longest that a receiver's driver waits
_PDU_BYTES, _PDUS_UNDER_WAY = 60_000, 60


class Reading(NamedTuple):
    """A receiver's totals at one moment."""

    seconds: float
    bits: int
    lost_samples: int
    remedy: str


class Listener:
    """Feeds a transceiver without end, if it `sends`, and counts what it gives out."""

    def __init__(self, graph: gr.top_block, station: transceiver, sends: bool) -> None:
        self.bits, self.remedy = 0, "none"
        self._payload = np.random.default_rng(0).bytes(_PDU_BYTES)
        graph.msg_connect(station, "pdus", CallbackSink(self._on_pdu), "in")
        graph.msg_connect(station, "status", CallbackSink(self._on_status), "in")
        if sends:
            feeder = Feeder(itertools.repeat(make_pdu(self._payload)), _PDUS_UNDER_WAY)
            graph.msg_connect(feeder, "pdus", station, "pdus")
            graph.msg_connect(station, "status", feeder, "status")

    def _on_pdu(self, pdu: Pmt) -> None:
        if pdu_bytes(pdu) != self._payload:
            raise RuntimeError("a PDU arrived with other bytes than were sent")
        self.bits += 8 * _PDU_BYTES

    def _on_status(self, message: Pmt) -> None:
        if pmt.dict_has_key(message, pmt.intern("remedy")):
            status = pmt.to_python(message)
            self.remedy = status["remedy"] if status["end"] == "this" else self.remedy


class _RingRadio:
    """Two arrays in shared memory are the air. Both ends count samples from the same moment.

    The transmitter lays the noise too, so that the receiver pays only for a copy, as with a driver.
    """

    def __init__(self, sent: Any, heard: Any, rate: float, snr_db: float, epoch: float) -> None:
        self.lost_samples = 0
        self._sent, self._heard = (np.frombuffer(each, np.complex64) for each in (sent, heard))
        self._rate, self._epoch = rate, epoch
        self._noise = noise(np.random.default_rng(os.getpid()), _AIR_SAMPLES, noise_power(snr_db))
        self._sent[:] = self._noise
        self._written = 0
        self._on_air: deque[tuple[int, slice]] = deque()  # each piece's end, and where it lies
        threading.Thread(target=self._clear_old_bursts, daemon=True).start()

    def write(self, samples: Samples, bursts: Bursts) -> bool:
        for first, end in itertools.pairwise(sorted({0, *dict(bursts), len(samples)})):
            if first in dict(bursts):
                self._written = max(self._written, self._now() + int(_LATENCY_S * self._rate))
            piece = samples[first:end]
            while len(piece):
                place = self._written % _AIR_SAMPLES
                count = min(len(piece), _AIR_SAMPLES - place)
                self._sent[place : place + count] += piece[:count]
                self._written, piece = self._written + count, piece[count:]
                self._on_air.append((self._written, slice(place, place + count)))
        return True

    def read(self) -> Iterator[Samples]:
        position, least = self._now(), min(_LATENCY_S * self._rate, _MOST_PIECE_SAMPLES)
        while True:
            if (missing := position + least - self._now()) > 0:
                time.sleep(missing / self._rate)
            held, place = self._now() - position, position % _AIR_SAMPLES
            count = min(held, _MOST_PIECE_SAMPLES, _AIR_SAMPLES - place)
            position += count
            if held > RING_SAMPLES:
                self.lost_samples += count
            else:
                yield self._heard[place : place + count]

    def _clear_old_bursts(self) -> None:
        while True:
            time.sleep(0.02)
            while self._on_air and self._on_air[0][0] < self._now() - 2 * RING_SAMPLES:
                _, span = self._on_air.popleft()
                self._sent[span] = self._noise[span]

    def _now(self) -> int:
        return int((time.monotonic() - self._epoch) * self._rate)


@dataclass(frozen=True)
class LiveLink:
    """One end sends flat out. During `rival_s`, another program spins on the receiver's core."""

    sample_rate: float
    snr_db: float
    seconds: float
    rival_s: tuple[float, float] | None = None

    def run(self) -> Sequence[Reading]:
        """The receiver's, ten times a second."""
        context = multiprocessing.get_context("spawn")
        airs = [context.RawArray("d", _AIR_SAMPLES) for _ in range(2)]
        cores = sorted(os.sched_getaffinity(0))
        ready, epoch = context.Barrier(2 + bool(self.rival_s)), time.monotonic()
        readings, report = context.Pipe(duplex=False)
        jobs: list[tuple[Callable[..., None], tuple[Any, ...]]] = [
            (self._run_end, (cores[0], ready, airs, epoch, None)),
            (self._run_end, (cores[-1], ready, airs[::-1], epoch, report)),
            *([(self._run_rival, (cores[-1], ready))] if self.rival_s else []),
        ]
        with contextlib.ExitStack() as stack:
            for target, arguments in jobs:
                process = context.Process(target=target, args=arguments, daemon=True)
                process.start()
                stack.callback(process.join)
                stack.callback(process.kill)
            report.close()
            try:
                result: list[Reading] = readings.recv()
            except EOFError:
                raise RuntimeError("the receiver's process failed") from None
        return result

    def _run_end(self, core: int, ready: Any, airs: list[Any], epoch: float, report: Any) -> None:
        os.sched_setaffinity(0, [core])
        radio = _RingRadio(airs[0], airs[1], self.sample_rate, self.snr_db, epoch)
        graph, station = gr.top_block("live"), transceiver(self.sample_rate)
        source = SampleSource(radio.read())
        source.set_min_output_buffer(0, 2 * _MOST_PIECE_SAMPLES)
        graph.connect(source, station, SampleSink(radio.write))
        listener = Listener(graph, station, sends=report is None)
        ready.wait(60)
        graph.start()
        began, readings = time.monotonic(), []
        for tenth in range(1, math.ceil(10 * self.seconds) + 1):
            time.sleep(max(began + tenth / 10 - time.monotonic(), 0))
            now = time.monotonic() - began
            readings.append(Reading(now, listener.bits, radio.lost_samples, listener.remedy))
        if report:
            report.send(readings)
        threading.Event().wait(5)  # for the parent, which ends both at once

    def _run_rival(self, core: int, ready: Any) -> None:
        assert self.rival_s
        os.sched_setaffinity(0, [core])
        ready.wait(60)
        began, (start, end) = time.monotonic(), self.rival_s
        time.sleep(start)
        while time.monotonic() < began + end:
            pass
