"""Gives `soapy_radio` three bursts, each once it hears noise again. Its argument is the device."""

import sys
import time

import numpy as np
from gnuradio import blocks, gr, rateless
from gnuradio.rateless.measure.processes.process import wait_until
from gnuradio.rateless.radio.streams import SampleSource

LENGTH = 50_001  # which fills no driver's buffers evenly
waiting = []


def bursts():
    while True:
        time.sleep(0.005)
        yield np.full(waiting.pop() if waiting else 0, 2, np.complex64)


radio = rateless.soapy_radio(sys.argv[1], 250e3, tx_freq=915e6, rx_freq=915e6)
tagger = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, LENGTH, "packet_len")
graph, probe = gr.top_block(), blocks.probe_signal_c()
graph.connect(SampleSource(bursts()), tagger, radio, probe)
graph.start()
radio.set_tx_gain(40)
for _ in range(3):
    wait_until(probe.level, "the receiver")
    waiting.append(LENGTH)
    wait_until(lambda: not probe.level(), "zeros, while the radio sends")
wait_until(probe.level, "the receiver")
graph.stop()
graph.wait()
