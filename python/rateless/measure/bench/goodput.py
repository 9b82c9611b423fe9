"""Goodput through the burst modem, counting every forward sample, and its loss of headers."""

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..._modem import burst_demodulator, burst_modulator
from ...blocks.base import SYSTEM, done_message, make_pdu
from ...channel.impairments import THREE_PATHS, Impairments
from ...support.signals import Samples
from . import Column, Table
from ._air import SamplePath, capacity, impaired, transfer

SLOW = True

_FEEDBACK_BYTES = 40
_FILE_BYTES = 2_000_000
_MAX_SAMPLES = 6_000_000  # roughly; at low SNR the file is cut to fit

_CHANNELS: dict[str, tuple[tuple[complex, ...], list[int]]] = {
    "flat": ((1,), [-5, 0, 5, 10, 15, 20]),
    "three paths": (THREE_PATHS, [-5, 0, 5, 10, 15, 20]),
    "three paths with nulls": ((1, 0, 0, 0, 1, 0, 0, 0, 1), [0, 10, 20]),
}


def _goodput(quick: bool) -> Table:
    table = Table(
        "Profile wide, carrier offset 5%, clock offset 50 ppm, feedback over the same channel",
        [
            Column("channel", "channel"),
            Column("snr_db", "SNR dB"),
            Column("payload_bytes", "bytes"),
            Column("efficiency", "of capacity", ".1%"),
            Column("overhead", "modem's overhead", ".1%"),
        ],
    )
    for name, (taps, snrs_db) in _CHANNELS.items():
        for snr_db in [10] if quick else snrs_db:
            forward = Impairments(snr_db, 0.05, 50, taps)
            backward = Impairments(snr_db, -0.05, -50, taps)
            samples = _MAX_SAMPLES / (10 if quick else 1)
            data = np.random.default_rng(0).bytes(
                min(_FILE_BYTES, int(samples * capacity(forward) / 12))
            )
            done = transfer(
                data, [SamplePath(impaired(forward))], [SamplePath(impaired(backward, seed=1))]
            )
            if done.received != data:
                raise RuntimeError(f"the transfer at {snr_db} dB failed")
            table.add(
                channel=name,
                snr_db=snr_db,
                payload_bytes=len(data),
                efficiency=8 * len(data) / done.forward_samples / capacity(forward),
                overhead=1
                - done.symbols / done.forward_samples / burst_modulator.occupied_fraction,
            )
    return table


def _feedback_burst() -> Samples:
    graph, modulator, sink = gr.top_block(), burst_modulator(), blocks.vector_sink_c()
    modulator.to_basic_block()._post(pmt.intern("feedback"), make_pdu(bytes(_FEEDBACK_BYTES)))
    modulator.to_basic_block()._post(SYSTEM, done_message())
    graph.connect(modulator, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def _headers(quick: bool) -> Table:
    table = Table(
        f"Bursts of {_FEEDBACK_BYTES} bytes of feedback, with every impairment",
        [Column("snr_db", "SNR dB"), Column("bursts", "bursts"), Column("lost", "lost", ".1%")],
    )
    burst, count = _feedback_burst(), 100 if quick else 1000
    for snr_db in -8, -7, -6, -5:
        graph, demodulator, heard = gr.top_block(), burst_demodulator(), blocks.message_debug()
        graph.connect(
            blocks.vector_source_c(burst, True),
            blocks.head(gr.sizeof_gr_complex, count * len(burst)),
            SamplePath(impaired(Impairments.harsh(snr_db))),
            demodulator,
        )
        graph.msg_connect(demodulator, "feedback", heard, "store")
        graph.run()
        table.add(snr_db=snr_db, bursts=count, lost=1 - heard.num_messages() / count)
    return table


def run(quick: bool) -> list[Table]:
    return [_goodput(quick), _headers(quick)]
