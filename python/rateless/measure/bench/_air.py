"""A transfer in one flowgraph, with the burst modem and an impaired path in each direction."""

import io
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ..._modem import burst_demodulator, burst_modulator
from ...apps.driver import drive
from ...blocks.base import Block
from ...blocks.callback_sink import CallbackSink
from ...blocks.file_source import file_source
from ...blocks.pmts import pdu_bytes
from ...blocks.receiver import receiver
from ...blocks.sender import sender
from ...channel.capacity import band_capacity
from ...channel.impairments import ImpairedPath, Impairments
from ...channel.noise import noise
from ...codec.code import CodeLike
from ...support.signals import Samples

_TIMEOUT_S = 60.0  # of silence; a loaded machine must not pass for a dead channel


class Transfer(NamedTuple):
    received: bytes
    symbols: int  # that the sender emitted
    forward_samples: int
    return_samples: int


class SamplePath(Block):
    """Passes a stream through a function that may give more or fewer samples than it takes."""

    def __init__(self, function: Callable[[Samples], Samples]) -> None:
        super().__init__("path", in_sig=[np.complex64], out_sig=[np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._function = function
        self._waiting: Samples = np.zeros(0, np.complex64)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._waiting) else 1]

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        if not len(self._waiting):
            self._waiting = self._function(input_items[0].copy())
            self.consume_each(len(input_items[0]))
        count = min(len(self._waiting), len(output_items[0]))
        output_items[0][:count], self._waiting = self._waiting[:count], self._waiting[count:]
        return count


def impaired(impairments: Impairments, seed: int = 0) -> ImpairedPath:
    return ImpairedPath(
        impairments,
        signal_power=burst_modulator.rms**2,
        occupied_band=burst_modulator.occupied_fraction,
        seed=seed,
    )


def noise_power(snr_db: float) -> float:
    return float(burst_modulator.rms**2 / burst_modulator.occupied_fraction / 10 ** (snr_db / 10))


class NoiseLoop:
    """A path that adds the same stretch of noise over and over, which takes next to no time."""

    _PERIOD, _MOST_SAMPLES = 300_007, 1 << 17  # a prime, so that no block meets it twice alike

    def __init__(self, snr_db: float, seed: int) -> None:
        period = noise(np.random.default_rng(seed), self._PERIOD, noise_power(snr_db))
        self._noise, self._place = np.resize(period, self._PERIOD + self._MOST_SAMPLES), 0

    def __call__(self, samples: Samples) -> Samples:
        first, self._place = self._place, (self._place + len(samples)) % self._PERIOD
        return samples + self._noise[first : first + len(samples)]


def capacity(impairments: Impairments) -> float:
    """Bits a sample that the occupied band can carry, with the power spread evenly over it."""
    snr = 10 ** (impairments.snr_db / 10)
    return band_capacity(snr, impairments.taps, burst_modulator.occupied_fraction)


def transfer(
    data: bytes,
    forward: Sequence[gr.basic_block],
    backward: Sequence[gr.basic_block],
    code: CodeLike = "wide",
) -> Transfer:
    """Send `data` through two chains of blocks, which see the bursts back to back."""
    graph = gr.top_block("air")
    source, sending = file_source(io.BytesIO(data), code), sender(code, timeout=_TIMEOUT_S)
    receiving = receiver(code)
    modulators = burst_modulator(), burst_modulator()
    demodulators = burst_demodulator(), burst_demodulator()
    counters = blocks.null_sink(gr.sizeof_gr_complex), blocks.null_sink(gr.sizeof_gr_complex)
    graph.connect(sending, modulators[0], *forward, demodulators[0], receiving)
    graph.connect(modulators[1], *backward, demodulators[1])
    for modulator, counter in zip(modulators, counters, strict=True):
        graph.connect(modulator, counter)
    pieces: list[bytes] = []
    graph.msg_connect(source, "pdus", sending, "pdus")
    graph.msg_connect(sending, "status", source, "status")
    graph.msg_connect(receiving, "feedback", modulators[1], "feedback")
    graph.msg_connect(demodulators[1], "feedback", sending, "feedback")
    sink = CallbackSink(lambda pdu: pieces.append(pdu_bytes(pdu)))
    graph.msg_connect(receiving, "pdus", sink, "in")
    drive(graph, lambda has_ended: has_ended)
    sent, returned = (counter.nitems_read(0) for counter in counters)
    return Transfer(b"".join(pieces), sending.symbols_sent(), sent, returned)
