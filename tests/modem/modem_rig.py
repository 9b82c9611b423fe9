"""Runs the modem's two blocks in flowgraphs, and reads their streams as packets and bursts."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr, rateless
from gnuradio.rateless.channel.impairments import ImpairedPath

POWER = rateless.burst_modulator.rms**2
BAND = rateless.burst_modulator.occupied_fraction


@dataclass
class Packet:
    header: tuple
    symbols: np.ndarray
    gain: complex = 1
    noise_var: float = 0
    gains: np.ndarray | None = None
    advice: int = 0

    @property
    def sequence(self):
        return self.header[2]


@dataclass
class Heard:
    packets: list
    feedback: list
    status: list

    def events(self, name):
        return [status for status in self.status if status["event"] == name]


def gaussian(count, seed=0):
    parts = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return (parts * np.float32(0.5**0.5)).view(np.complex64)


def make_packets(count, length=1153, per_burst=None, seed=0, advice=0):
    """Runs of twelve blocks of one message after another, as a sender emits them."""
    symbols = gaussian(count * length, seed).reshape(count, length)
    packets = []
    for n in range(count):
        last = int((n + 1) % (per_burst or count) == 0)
        header = (0xC0DEC0DE, 77 + seed, n, n // 36, n // 12, 0, n % 12, 0, last)
        packets.append(Packet(header, symbols[n], advice=advice))
    return packets


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def packet_tags(packets):
    tags, offset = [], 0
    for packet in packets:
        tags.append(tag(offset, "packet_len", pmt.from_long(len(packet.symbols))))
        tags.append(tag(offset, "block_header", pmt.init_u32vector(9, list(packet.header))))
        if packet.advice:
            tags.append(tag(offset, "advice", pmt.from_long(packet.advice)))
        offset += len(packet.symbols)
    return tags


def packet_source(packets):
    symbols = np.concatenate([packet.symbols for packet in packets])
    return blocks.vector_source_c(symbols, tags=packet_tags(packets))


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def give_feedback(modulator, *messages):
    """As a receiver would that sends these and then ends."""
    for message in messages:
        post(modulator, "feedback", message)
    post(modulator, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def run(*chain):
    """Run a chain of blocks into a sink, and return the sink."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(*chain, sink)
    graph.run()
    return sink


def samples_of(sink):
    return np.array(sink.data(), np.complex64)


def tags_of(sink):
    found = defaultdict(dict)
    for item in sink.tags():
        found[item.offset][pmt.to_python(item.key)] = pmt.to_python(item.value)
    return dict(sorted(found.items()))


def bursts_of(sink):
    samples = samples_of(sink)
    tags = tags_of(sink).items()
    return [samples[at : at + tag["packet_len"]] for at, tag in tags if "packet_len" in tag]


def modulate(packets, feedback=None, **options):
    """Return the samples of each burst."""
    modulator = rateless.burst_modulator(feedback_interval=1, **options)
    if feedback is not None:
        give_feedback(modulator, pdu(feedback))
    return bursts_of(run(packet_source(packets), modulator))


def listen(*chain, link_id=0, max_items=10**7):
    """Run a chain of blocks into a demodulator."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    demodulator = rateless.burst_demodulator(link_id)
    stores = {port: blocks.message_debug() for port in ("feedback", "status")}
    graph.connect(*chain, demodulator, sink)
    for port, store in stores.items():
        graph.msg_connect(demodulator, port, store, "store")
    graph.run(max_items)
    feedback, status = (
        [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
        for store in stores.values()
    )
    symbols = samples_of(sink)
    packets = [
        Packet(
            tuple(map(int, tags["block_header"])),
            symbols[at : at + tags["packet_len"]],
            tags["gain"],
            tags["noise_var"],
            tags.get("gains"),
            tags.get("advice", 0),
        )
        for at, tags in tags_of(sink).items()
    ]
    assert sum(len(packet.symbols) for packet in packets) == len(symbols)
    return Heard(packets, [bytes(data) for _, data in feedback], status)


def demodulate(samples, *chain, **options):
    return listen(blocks.vector_source_c(samples), *chain, **options)


def through(impairments, bursts, gap=1000, seed=0):
    """What a receiver hears of the bursts, with silence before each."""
    path = ImpairedPath(impairments, signal_power=POWER, occupied_band=BAND, seed=seed)
    silence = np.zeros(gap, np.complex64)
    return path(np.concatenate([part for burst in bursts for part in (silence, burst)]))


def error_power(packet, sent):
    """For a reader that knows only the packet's one gain."""
    return np.mean(abs(packet.symbols - packet.gain * sent[packet.sequence].symbols) ** 2)


def worth_db(heard, sent):
    """The SNR of a flat channel that is worth as much as what was heard of all that was sent.

    This is the mutual information for a decoder that believes the tags, so a lie costs dearly.
    """
    nats = 0
    for packet in heard.packets:
        symbols, doubt = sent[packet.sequence].symbols, 1 - packet.gains.astype(float)
        nats += np.sum(
            abs(symbols) ** 2 - abs(symbols - packet.symbols) ** 2 / doubt - np.log(doubt)
        )
    return 10 * np.log10(max(np.expm1(nats / sum(len(packet.symbols) for packet in sent)), 1e-9))


def sinr_db(heard, sent):
    """The true SINR, and the one that the tags claim."""
    power = sum(abs(packet.gain) ** 2 for packet in heard.packets)
    true = sum(error_power(packet, sent) for packet in heard.packets)
    claimed = sum(packet.noise_var for packet in heard.packets)
    return 10 * np.log10(power / true), 10 * np.log10(power / claimed)
