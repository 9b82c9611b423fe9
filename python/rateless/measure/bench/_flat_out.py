"""A link on the ladder's last step with no clock to wait for, and what each part of it costs."""

import contextlib
import dataclasses
import os
import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ...blocks.station_block import StationBlock
from ...channel.impairments import Impairments
from ...codec.code import Code
from ...link.arq.received_message import DecodeJob, DecodeOutcome
from ...link.config import LinkConfig
from ...link.events import Event, PduReceived
from ...link.wire.control import Step
from ...phy.clock import SampleClock
from ...phy.decoding import JobDecoder
from ...phy.station import Station
from ...support.defaults import DEFAULT_PROFILE
from ...support.signals import Samples
from ._air import NoiseLoop, impaired
from ._stations import Path

SAMPLE_RATE = 20e6
_STEP_SAMPLES = 100_000  # as between two reports of a transceiver's input at that rate
_PDU_BYTES = 60_000


def config_on(step: Step) -> LinkConfig:
    return LinkConfig(Code.from_profile(DEFAULT_PROFILE), SAMPLE_RATE, first_step=step)


class Cost(NamedTuple):
    bits: int
    samples: int
    receiving_s: float  # with the making of the answers
    sending_s: float  # with the hearing of them


class _CountingDecoder(JobDecoder):
    """Deliveries come in order, and so in lumps that would blur a short measurement."""

    bits = 0

    def __call__(self, job: DecodeJob) -> DecodeOutcome:
        outcome = super().__call__(job)
        self.bits += 8 * len(outcome.payload or b"")
        return outcome


class _ChargedStation:
    def __init__(self, config: LinkConfig, path: Path, seed: int) -> None:
        self.cpu_s, self.path = 0.0, path
        clock = SampleClock(SAMPLE_RATE, float("inf"))
        self.station = Station(dataclasses.replace(config, seed=seed), clock, lambda _: None, True)
        self.station.decoder = self.decoder = _CountingDecoder()
        self._unsent: deque[Samples] = deque()

    def emit(self) -> Samples:
        with self.charged():
            while (burst := self.station.next_burst()) is not None:
                self._unsent.append(burst)
        samples, filled = np.zeros(_STEP_SAMPLES, np.complex64), 0
        while self._unsent and filled < _STEP_SAMPLES:
            burst = self._unsent.popleft()
            count = min(len(burst), _STEP_SAMPLES - filled)
            samples[filled : filled + count], filled = burst[:count], filled + count
            if count < len(burst):
                self._unsent.appendleft(burst[count:])
        return samples

    @contextlib.contextmanager
    def charged(self) -> Iterator[None]:
        start = time.thread_time()
        yield
        self.cpu_s += time.thread_time() - start


class FlatOutLink:
    """Two stations in one thread, each charged the CPU time of its own calls."""

    def __init__(self, channel: Impairments, step: Step = Step.SURPLUS) -> None:
        #: What the receiver heard in each step.
        self.heard: list[Samples] = []
        forward = impaired(channel) if channel.fading else NoiseLoop(channel.snr_db, 1)
        self._sender = _ChargedStation(config_on(step), NoiseLoop(channel.snr_db, 2), 1)
        self._receiver = _ChargedStation(config_on(step), forward, 2)
        self._pdu, self._offered = np.random.default_rng(0).bytes(_PDU_BYTES), 0

    def run(self, steps: int) -> Cost:
        sender, receiver = self._sender, self._receiver
        bits, sender.cpu_s, receiver.cpu_s = receiver.decoder.bits, 0.0, 0.0
        for _ in range(steps):
            with sender.charged():
                while self._offered - receiver.decoder.bits < 8 * 50 * _PDU_BYTES:
                    sender.station.send(self._pdu)
                    self._offered += 8 * _PDU_BYTES
            forward, back = receiver.path(sender.emit()), sender.path(receiver.emit())
            self.heard.append(forward)
            for end, samples in (receiver, forward), (sender, back):
                with end.charged():
                    end.station.hear(samples)
        return Cost(
            receiver.decoder.bits - bits, steps * _STEP_SAMPLES, receiver.cpu_s, sender.cpu_s
        )


def replayed_rate(samples: Samples, cores: list[int]) -> float:
    """Bits a second by the wall clock, from a station's flowgraph that may use only these cores."""
    config = dataclasses.replace(config_on(Step.SURPLUS), listen_only=True, threads=len(cores))
    arrivals: list[float] = []

    def note(event: Event) -> None:
        if isinstance(event, PduReceived):
            arrivals.append(time.monotonic())

    graph, source = gr.top_block("replay"), blocks.vector_source_c(samples)
    source.set_min_output_buffer(0, 1 << 17)
    graph.connect(source, StationBlock(config, listener=note), blocks.null_sink(8))
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)  # which the flowgraph's threads inherit
    try:
        graph.run()
        return 8 * _PDU_BYTES * (len(arrivals) - 1) / (arrivals[-1] - arrivals[0])
    finally:
        os.sched_setaffinity(0, allowed)
