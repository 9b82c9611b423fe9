"""A link on the ladder's last step with no clock to wait for, and what each part of it costs."""

import contextlib
import dataclasses
import os
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ..._link import BurstReader
from ...blocks.station_block import StationBlock
from ...channel.impairments import Impairments
from ...codec.code import Code
from ...link.config import LinkConfig
from ...link.events import Event, PduReceived
from ...link.wire.control import Step
from ...phy.clock import SampleClock
from ...phy.station import Station
from ...support.defaults import DEFAULT_PROFILE
from ...support.signals import Samples
from ._air import impaired

SAMPLE_RATE = 20e6
_STEP_SAMPLES = 100_000  # as between two reports of a transceiver's input at that rate
_PIECE_SAMPLES = 8192  # a stream buffer
_PDU_BYTES = 60_000


def config_on(step: Step) -> LinkConfig:
    return LinkConfig(Code.from_profile(DEFAULT_PROFILE), SAMPLE_RATE, first_step=step)


class Cost(NamedTuple):
    bits: int
    samples: int
    receiving_s: float  # with the making of the answers
    sending_s: float  # with the hearing of them


class _End:
    def __init__(self, config: LinkConfig, channel: Impairments, seed: int) -> None:
        self.bits, self.cpu_s = 0, 0.0
        self.path = impaired(channel, seed)
        clock = SampleClock(SAMPLE_RATE, float("inf"))
        self.station = Station(dataclasses.replace(config, seed=seed), clock, self._note, True)
        self._unsent: Samples = np.zeros(0, np.complex64)

    def emit(self) -> Samples:
        bursts = [self._unsent]
        with self.charged():
            while (burst := self.station.next_burst()) is not None:
                bursts.append(burst)
        samples = np.concatenate(bursts)
        samples, self._unsent = samples[:_STEP_SAMPLES], samples[_STEP_SAMPLES:]
        return np.pad(samples, (0, _STEP_SAMPLES - len(samples)))

    @contextlib.contextmanager
    def charged(self) -> Iterator[None]:
        start = time.thread_time()
        yield
        self.cpu_s += time.thread_time() - start

    def _note(self, event: Event) -> None:
        if isinstance(event, PduReceived):
            self.bits += 8 * len(event.data)


class FlatOutLink:
    """Two stations in one thread, each charged the CPU time of its own calls."""

    def __init__(self, channel: Impairments, step: Step = Step.SURPLUS) -> None:
        #: What the receiver heard in each step.
        self.heard: list[Samples] = []
        self._sender, self._receiver = (_End(config_on(step), channel, seed) for seed in (1, 2))
        self._pdu, self._offered = np.random.default_rng(0).bytes(_PDU_BYTES), 0

    def run(self, steps: int) -> Cost:
        sender, receiver = self._sender, self._receiver
        bits, sender.cpu_s, receiver.cpu_s = receiver.bits, 0.0, 0.0
        for _ in range(steps):
            with sender.charged():
                while self._offered - receiver.bits < 8 * 50 * _PDU_BYTES:
                    sender.station.send(self._pdu)
                    self._offered += 8 * _PDU_BYTES
            forward, back = receiver.path(sender.emit()), sender.path(receiver.emit())
            self.heard.append(forward)
            for end, samples in (receiver, forward), (sender, back):
                with end.charged():
                    end.station.hear(samples)
        return Cost(receiver.bits - bits, steps * _STEP_SAMPLES, receiver.cpu_s, sender.cpu_s)


def demodulating(samples: Samples) -> Callable[[], None]:
    reader = BurstReader(0, 1)

    def demodulate() -> None:
        for first in range(0, len(samples), _PIECE_SAMPLES):
            reader.push(samples[first : first + _PIECE_SAMPLES])

    return demodulate


def replayed_rate(samples: Samples, cores: list[int]) -> float:
    """Bits a second by the wall clock, from a station's flowgraph that may use only these cores."""
    config = dataclasses.replace(config_on(Step.SURPLUS), listen_only=True, threads=len(cores))
    sizes: list[int] = []

    def note(event: Event) -> None:
        if isinstance(event, PduReceived):
            sizes.append(len(event.data))

    graph, source = gr.top_block("replay"), blocks.vector_source_c(samples)
    source.set_min_output_buffer(0, 1 << 17)
    graph.connect(source, StationBlock(config, listener=note), blocks.null_sink(8))
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)  # which the flowgraph's threads inherit
    try:
        start = time.monotonic()
        graph.run()
        return 8 * sum(sizes) / (time.monotonic() - start)
    finally:
        os.sched_setaffinity(0, allowed)
