"""The sample rate that the radio receiver sustains on one core, idle and loaded."""

import math
import time
from collections.abc import Callable

import numpy as np
from gnuradio import blocks, digital, gr

from ..._link import PacketReader
from ..._modem import burst_demodulator
from ...blocks.base import Block
from ...blocks.receiver import receiver
from ...channel.impairments import Impairments
from ...codec.code import Code
from ...codec.decoder import Decoder
from ...link.packet import Packet
from ...support.signals import Samples
from . import Column, Table, cpu_seconds
from ._air import SamplePath, impaired, transfer

_NOISE_SAMPLES = 1 << 20

Chain = Callable[[], list[gr.basic_block]]


class _PacketSink(Block):
    def __init__(self) -> None:
        super().__init__("packet_sink", in_sig=[np.complex64])
        self._reader = PacketReader()
        self.packets: list[Packet] = []

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        runs, _ = self._reader.read(self.gateway, input_items[0], 0)
        self.packets += (packet for run in runs for packet in run.packets())
        self.consume_each(len(input_items[0]))
        return 0


def _graph_seconds(samples: Samples, chain: Chain, quick: bool, repeats: int = 1) -> float:
    """The CPU time of all threads, source and scheduler included, in the best of a few runs."""
    best = math.inf
    for _ in range(1 if quick else 3):
        graph = gr.top_block("bench")
        head = blocks.head(gr.sizeof_gr_complex, repeats * len(samples))
        source = blocks.vector_source_c(samples, repeats > 1)
        graph.connect(source, *([head] if repeats > 1 else []), *chain())
        start = time.process_time()
        graph.run()
        best = min(best, time.process_time() - start)
    return best


def _whole_receiver() -> list[gr.basic_block]:
    return [burst_demodulator(), receiver("wide")]


def _idle(quick: bool) -> Table:
    table = Table(
        "Idle: noise alone",
        [
            Column("receiver", "receiver"),
            Column("msamples_per_s", "Msamples/s", ".1f"),
            Column("times_ofdm_rx", "× ofdm_rx", ".1f"),
        ],
    )
    noise = impaired(Impairments(snr_db=10))(np.zeros(_NOISE_SAMPLES, np.complex64))
    repeats = 2 if quick else 10
    stock = _graph_seconds(noise, lambda: [digital.ofdm_rx(), blocks.null_sink(1)], quick, repeats)
    ours = _graph_seconds(noise, _whole_receiver, quick, repeats)
    for name, seconds in ("ofdm_rx", stock), ("rateless", ours):
        rate = repeats * len(noise) / seconds
        table.add(receiver=name, msamples_per_s=rate / 1e6, times_ofdm_rx=stock / seconds)
    return table


def _record(snr_db: float, messages: int) -> Samples:
    """What the receiver hears of a real transfer, with every impairment."""
    path = impaired(Impairments.harsh(snr_db))
    heard: list[Samples] = []

    def listen(samples: Samples) -> Samples:
        heard.append(path(samples))
        return heard[-1]

    data = np.random.default_rng(0).bytes(messages * Code.from_profile("wide").payload_bytes)
    if transfer(data, [SamplePath(listen)], []).received != data:
        raise RuntimeError(f"the transfer at {snr_db} dB failed")
    return np.concatenate(heard)


def _decoder_seconds(samples: Samples) -> float:
    """`Decoder` alone on the same packets, without the flowgraph and the protocol around it."""
    graph, sink = gr.top_block("bench"), _PacketSink()
    graph.connect(blocks.vector_source_c(samples), burst_demodulator(), sink)
    graph.run()
    code = Code.from_profile("wide")
    messages: dict[int, list[Packet]] = {}
    for packet in sink.packets:
        messages.setdefault(packet.header.message, []).append(packet)

    def decode_all() -> None:
        for packets in messages.values():
            decoder = Decoder(code)
            for p in packets:
                decoder.add(p.header.block, p.symbols, p.gain, p.noise_var or 0, p.header.offset)
                if decoder.decode() is not None:
                    break

    return cpu_seconds(decode_all)


def _loaded(quick: bool) -> Table:
    table = Table(
        "Loaded: bursts back to back, profile wide, Msamples/s",
        [
            Column("snr_db", "SNR dB"),
            Column("receiver_msamples_per_s", "whole receiver", ".1f"),
            Column("modem_msamples_per_s", "modem", ".1f"),
            Column("decoder_msamples_per_s", "decoder", ".1f"),
            Column("modem_over_decoder", "modem ÷ decoder time", ".2f"),
        ],
    )
    for snr_db, messages in [(10, 4)] if quick else [(0, 8), (10, 24), (20, 48)]:
        samples = _record(snr_db, messages)
        whole = _graph_seconds(samples, _whole_receiver, quick)
        modem = _graph_seconds(
            samples, lambda: [burst_demodulator(), blocks.null_sink(gr.sizeof_gr_complex)], quick
        )
        decoder = _decoder_seconds(samples)
        table.add(
            snr_db=snr_db,
            receiver_msamples_per_s=len(samples) / whole / 1e6,
            modem_msamples_per_s=len(samples) / modem / 1e6,
            decoder_msamples_per_s=len(samples) / decoder / 1e6,
            modem_over_decoder=modem / decoder,
        )
    return table


def run(quick: bool) -> list[Table]:
    return [_idle(quick), _loaded(quick)]
