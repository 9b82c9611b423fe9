"""`lock` and `unlock` restart every block and empty every stream buffer, and nothing is lost."""

import io
import time

import numpy as np
import pytest
from blocks.block_rig import wait_until
from gnuradio import blocks, gr, rateless
from gnuradio.rateless.blocks.callback_sink import CallbackSink
from gnuradio.rateless.blocks.pmts import pdu_bytes
from modem.modem_rig import bursts_of, demodulate, make_packets, packet_source, packet_tags

DATA = np.random.default_rng(0).bytes(300_000)


class Reader(gr.basic_block):
    """Reads at most `piece` bytes a call, and none past `limit`."""

    def __init__(self, piece=1 << 20, limit=1 << 30):
        super().__init__("reader", [np.uint8], [])
        self.piece, self.limit, self.data, self.offered = piece, limit, bytearray(), 0

    def general_work(self, input_items, output_items):
        self.offered = len(input_items[0])
        taken = input_items[0][: min(self.piece, self.limit - len(self.data))]
        self.data += taken.tobytes()
        self.consume_each(len(taken))
        time.sleep(0.001)
        return 0


def byte_stream(data, *readers, threads=1):
    graph, source = gr.top_block(), blocks.vector_source_b(list(data))
    sender = rateless.stream_sender("packet")
    receiver = rateless.stream_receiver("packet", threads=threads)
    graph.connect(source, sender, rateless.simulated_channel(10), receiver)
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    for reader in readers:
        graph.connect(receiver, reader)
    return graph, source, receiver


def restart(graph):
    graph.lock()
    graph.unlock()


def run_with_restarts(graph, progress, goal):
    """Restarts after each advance, up to the goal. Returns how often that was."""
    restarts = 0
    graph.start()
    while (before := progress()) < goal:
        wait_until(lambda: progress() > before)
        restart(graph)
        restarts += 1
    graph.wait()
    return restarts


@pytest.mark.parametrize("delay", [0, 0.015, 0.05])
def test_part_filled_message_survives(delay):
    reader = Reader()
    graph, source, _ = byte_stream(DATA[:1000], reader)
    graph.start()
    wait_until(lambda: source.nitems_written(0) == 1000)
    time.sleep(delay)
    restart(graph)
    graph.wait()
    assert reader.data == DATA[:1000]


@pytest.mark.parametrize(("threads", "piece"), [(1, 1 << 20), (2, 1 << 20), (1, 1000)])
def test_byte_stream_arrives_exactly_through_many_restarts(threads, piece):
    reader = Reader(piece)
    graph, *_ = byte_stream(DATA, reader, threads=threads)
    assert run_with_restarts(graph, lambda: len(reader.data), len(DATA)) > 2
    assert reader.data == DATA


def test_bytes_that_wait_for_their_reader_outlast_the_sender():
    reader = Reader(limit=100)
    graph, *_ = byte_stream(DATA[:5000], reader)
    graph.start()
    wait_until(lambda: reader.offered == 4900)
    graph.lock()
    graph.lock()
    graph.unlock()
    graph.unlock()
    reader.limit = 1 << 30
    graph.wait()
    assert reader.data == DATA[:5000]


def test_new_reader_goes_on_where_the_old_one_stopped():
    old, new = Reader(limit=100), Reader()
    graph, _, receiver = byte_stream(DATA, old)
    graph.start()
    wait_until(lambda: len(old.data) == 100)
    graph.lock()
    graph.disconnect(receiver, old)
    graph.connect(receiver, new)
    graph.unlock()
    graph.wait()
    assert old.data + new.data == DATA


def test_of_two_readers_none_gets_a_byte_twice_and_a_loss_is_logged(capfd):
    fast, slow = Reader(), Reader(limit=100)
    graph, *_ = byte_stream(DATA[:5000], fast, slow)
    graph.start()
    wait_until(lambda: len(fast.data) == 5000 and len(slow.data) == 100)
    restart(graph)
    graph.wait()
    assert fast.data == DATA[:5000]
    assert "slowest reader of stream_receiver 4900 items" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("threads", "modem"), [(1, False), (2, False), (1, True)])
def test_file_arrives_exactly_through_many_restarts(threads, modem):
    graph, received = gr.top_block(), bytearray()
    source = rateless.file_source(io.BytesIO(DATA), "packet")
    sender, receiver = rateless.sender("packet"), rateless.receiver("packet", threads=threads)
    path = [rateless.simulated_channel(10)]
    if modem:
        path = [rateless.burst_modulator(), rateless.burst_demodulator()]
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.msg_connect(sender, "status", source, "status")
    graph.connect(sender, *path, receiver)
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    graph.msg_connect(receiver, "pdus", CallbackSink(lambda p: received.extend(pdu_bytes(p))), "in")
    assert run_with_restarts(graph, lambda: len(received), len(DATA)) > 2
    assert received == DATA


class HalfAPacket(gr.sync_block):
    """Gives the beginning of a packet, and then waits."""

    def __init__(self, packet):
        super().__init__("half_a_packet", [], [np.complex64])
        self.packet = packet

    def work(self, input_items, output_items):
        if self.nitems_written(0):
            return 0
        for tag in packet_tags([self.packet]):
            self.add_item_tag(0, tag)
        output_items[0][:500] = self.packet.symbols[:500]
        return 500


def test_modulator_does_not_finish_a_packet_with_the_symbols_of_another(capfd):
    first, second, third = make_packets(3)
    graph, source, sink = gr.top_block(), HalfAPacket(first), blocks.vector_sink_c()
    modulator = rateless.burst_modulator()
    graph.connect(source, modulator, sink)
    graph.start()
    wait_until(lambda: modulator.nitems_read(0) == 500)
    graph.lock()
    graph.disconnect(source, modulator)
    graph.connect(packet_source([second, third]), blocks.skiphead(8, 100), modulator)
    graph.unlock()
    graph.wait()
    heard = demodulate(np.concatenate(bursts_of(sink)))
    assert [packet.sequence for packet in heard.packets] == [third.sequence]
    assert "dropping" not in "".join(capfd.readouterr())
