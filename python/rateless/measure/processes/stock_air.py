"""`rateless air` with one of GNU Radio's own channel models as each path.

It is a program, whose arguments are channel_model or dynamic_channel_model, and the SNR in dB.
"""

import itertools
import queue
import sys
from typing import Any

import numpy as np
from gnuradio import channels, gr

from ...blocks.burst_modulator import burst_modulator
from ...channel.impairments import THREE_PATHS
from ...channel.reception import Medium
from ...radio.air import Air
from ...radio.streams import Bursts, SampleSink, SampleSource
from ...support.signals import Samples
from .rig import AIR

SAMPLE_RATE = 1e6


def channel_model(noise_voltage: float, sign: int) -> Any:
    taps = np.divide(THREE_PATHS, np.linalg.norm(THREE_PATHS))
    return channels.channel_model(noise_voltage, 0.05 * sign, 1 + 50e-6 * sign, list(taps))


def dynamic_channel_model(noise_voltage: float, sign: int) -> Any:
    """Wandering clocks, and three Rayleigh paths that fade at 1 Hz."""
    clock, carrier = (0.01, 50), (1, 50e3)  # each a step's deviation and a limit, in hertz
    fading = 8, 1.0, False, 0, [0, 3, 7], [0.8, 0.5, 0.3], 8
    return channels.dynamic_channel_model(
        SAMPLE_RATE, *clock, *carrier, *fading, noise_voltage, 2 + sign
    )


class StockPath:
    def __init__(self, model: Any) -> None:
        self._given: queue.SimpleQueue[Samples] = queue.SimpleQueue()
        self._heard: queue.SimpleQueue[Samples] = queue.SimpleQueue()
        self._owed = -4096  # the model holds some samples back
        self._graph = gr.top_block()
        source = SampleSource(self._given.get() for _ in itertools.count())
        self._graph.connect(source, model, SampleSink(self._keep))
        self._graph.start()

    def _keep(self, samples: Samples, bursts: Bursts) -> bool:
        self._heard.put(samples.copy())
        return True

    def __call__(self, samples: Samples) -> Samples:
        self._given.put(samples)
        self._owed += len(samples)
        pieces = []
        while self._owed > 0 or not self._heard.empty():
            pieces.append(self._heard.get())
            self._owed -= len(pieces[-1])
        self._owed -= 1  # more than a slow clock takes from one tick
        return np.concatenate([samples[:0], *pieces])


def main(model: str, snr_db: float) -> None:
    make_model = {each.__name__: each for each in (channel_model, dynamic_channel_model)}[model]
    voltage = burst_modulator.rms / burst_modulator.occupied_fraction**0.5 * 10 ** (-snr_db / 20)
    air = Air(AIR, lambda sign: StockPath(make_model(voltage, sign)), Medium(SAMPLE_RATE))
    print("on the air", file=sys.stderr, flush=True)
    while True:
        air.step()


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
