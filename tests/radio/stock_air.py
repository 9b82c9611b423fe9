"""`rateless air` with one of GNU Radio's own channel models as each path.

Usage: stock_air.py channel_model|dynamic_channel_model SNR_DB
"""

import itertools
import queue
import sys

import numpy as np
from gnuradio import channels, gr, rateless
from gnuradio.rateless.channel.impairments import THREE_PATHS
from gnuradio.rateless.channel.reception import Medium
from gnuradio.rateless.radio.air import Air
from gnuradio.rateless.radio.streams import SampleSink, SampleSource
from radio_rig import AIR

SAMPLE_RATE = 1e6
MODEM = rateless.burst_modulator


def channel_model(noise_voltage, sign):
    taps = np.divide(THREE_PATHS, np.linalg.norm(THREE_PATHS))
    return channels.channel_model(noise_voltage, 0.05 * sign, 1 + 50e-6 * sign, list(taps))


def dynamic_channel_model(noise_voltage, sign):
    """Wandering clocks, and three Rayleigh paths that fade at 1 Hz."""
    clock, carrier = (0.01, 50), (1, 50e3)  # each a step's deviation and a limit, in hertz
    fading = 8, 1.0, False, 0, [0, 3, 7], [0.8, 0.5, 0.3], 8
    return channels.dynamic_channel_model(
        SAMPLE_RATE, *clock, *carrier, *fading, noise_voltage, 2 + sign
    )


class StockPath:
    def __init__(self, model):
        self._given, self._heard = queue.SimpleQueue(), queue.SimpleQueue()
        self._owed = -4096  # the model holds some samples back
        self._graph = gr.top_block()
        source = SampleSource(self._given.get() for _ in itertools.count())
        self._graph.connect(source, model, SampleSink(self._keep))
        self._graph.start()

    def _keep(self, samples, bursts):
        self._heard.put(samples.copy())
        return True

    def __call__(self, samples):
        self._given.put(samples)
        self._owed += len(samples)
        pieces = []
        while self._owed > 0 or not self._heard.empty():
            pieces.append(self._heard.get())
            self._owed -= len(pieces[-1])
        self._owed -= 1  # more than a slow clock takes from one tick
        return np.concatenate([samples[:0], *pieces])


if __name__ == "__main__":
    make_model = {each.__name__: each for each in (channel_model, dynamic_channel_model)}[
        sys.argv[1]
    ]
    voltage = MODEM.rms / MODEM.occupied_fraction**0.5 * 10 ** (-float(sys.argv[2]) / 20)
    air = Air(AIR, lambda sign: StockPath(make_model(voltage, sign)), Medium(SAMPLE_RATE))
    print("on the air", file=sys.stderr, flush=True)
    while True:
        air.step()
