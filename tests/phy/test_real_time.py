"""What keeps a station up with its samples: the single pass, workers, and a late input."""

import dataclasses
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.rateless import Code
from gnuradio.rateless._link import BurstReader, BurstWriter, HeardBurst
from gnuradio.rateless.blocks.station_block import StationBlock
from gnuradio.rateless.channel.impairments import Impairments
from gnuradio.rateless.link.config import LinkConfig
from gnuradio.rateless.link.events import ComputerLimit, PduReceived
from gnuradio.rateless.link.session.broadcast import BroadcastSender
from gnuradio.rateless.link.wire.control import Step
from gnuradio.rateless.link.wire.packet import Message
from gnuradio.rateless.measure.bench._air import capacity, impaired
from gnuradio.rateless.measure.bench._flat_out import FlatOutLink, config_on
from gnuradio.rateless.phy import input_watch, station
from gnuradio.rateless.phy.clock import SampleClock
from gnuradio.rateless.phy.encoding import encode

FAST = Code.from_profile("fast")
PAYLOADS = [np.random.default_rng(number).bytes(FAST.payload_bytes) for number in range(6)]


@pytest.fixture(scope="module")
def bursts():
    """One-way, each with a whole message for 12 dB."""
    waiting = [Message.of(FAST, each) for each in PAYLOADS[::-1]]
    sender = BroadcastSender(
        lambda: waiting.pop() if waiting else None, lambda *_: None, lambda _: 8 * 32
    )
    writer, made = BurstWriter(0), []
    while run := sender.next_run(0.0, 1 << 17):
        writer.add(encode(run))
        made.append(writer.take(b"", 31))
    return made


def heard(pieces, snr_db=12):
    return impaired(Impairments(snr_db))(np.concatenate([*pieces, np.zeros(9000, np.complex64)]))


def through_flowgraph(samples, config):
    graph, events = gr.top_block(), []
    link = StationBlock(config, listener=events.append)
    graph.connect(blocks.vector_source_c(samples), link, blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()
    return [event.data for event in events if isinstance(event, PduReceived)]


@pytest.mark.parametrize(("step", "least"), [(Step.SINGLE_PASS, 0.74), (Step.SURPLUS, 0.7)])
def test_single_pass_fills_the_air_with_messages_that_decode(step, least):
    link = FlatOutLink(channel := Impairments(15), step)
    link.run(40)
    cost = link.run(40)
    assert cost.bits / cost.samples / capacity(channel) > least


def test_workers_give_the_same_symbols_in_the_same_order(bursts):
    samples, control = heard(bursts), BurstWriter(0).take(b"abc", 0)
    samples = np.concatenate([samples, heard([control])])  # which waits for all before it

    def read(workers):
        found = BurstReader(0, 1, workers).push(samples)
        whole = [each for each in found if isinstance(each, HeardBurst)]
        runs = [run for burst in whole for run in burst.take_runs()]
        symbols = np.concatenate([packet.symbols for run in runs for packet in run.packets()])
        return [burst.control for burst in whole], symbols

    (controls, symbols), (other_controls, other_symbols) = read(0), read(3)
    assert controls == other_controls == [b""] * len(bursts) + [b"abc"]
    assert np.allclose(symbols, other_symbols, atol=1e-2)


@pytest.mark.parametrize("threads", [1, 2, 6])
def test_one_way_messages_come_in_order_up_to_the_last_sample(bursts, threads):
    samples = impaired(Impairments(12))(np.concatenate(bursts))
    assert through_flowgraph(samples, LinkConfig(FAST, threads=threads)) == PAYLOADS


def test_stations_replay_through_workers(bursts):
    link = FlatOutLink(Impairments(15))
    link.run(20)
    config = dataclasses.replace(config_on(Step.SURPLUS), listen_only=True)
    alone, shared = (
        through_flowgraph(np.concatenate(link.heard), dataclasses.replace(config, threads=threads))
        for threads in (1, 8)
    )
    assert alone == shared and len(alone) >= 3


@pytest.mark.parametrize("cut", range(20_000, 20_272, 34))
def test_burst_is_found_within_one_that_was_cut_short(bursts, cut):
    found = BurstReader(0, 1).push(heard([bursts[0][:cut], BurstWriter(0).take(b"abc", 31)], 8))
    assert [each.control for each in found if isinstance(each, HeardBurst)] == [b"", b"abc"]


def test_weak_burst_is_missed_only_while_strong_ones_are_expected():
    samples = heard([np.zeros(9000, np.complex64), BurstWriter(0).take(b"abc", 0)], -6)
    reader = BurstReader(0, 1)
    reader.expect_strong_bursts(len(samples))
    counts = [sum(isinstance(e, HeardBurst) for e in reader.push(samples)) for _ in range(2)]
    assert counts == [0, 1]


def test_one_way_receiver_says_when_it_is_behind_and_when_no_longer(bursts, monkeypatch):
    gate, take, events = threading.Event(), station.BroadcastDecoder.take, []
    monkeypatch.setattr(station.BroadcastDecoder, "take", lambda *a: gate.wait() and take(*a))
    listener = station.Station(LinkConfig(FAST, 1e5), SampleClock(1e5, np.inf), events.append)
    for samples in np.array_split(heard(bursts), 20):
        listener.hear(samples)
    gate.set()
    listener.stop_decoding()
    listener.hear(heard([np.zeros(100_000, np.complex64), bursts[0]])[:-8000])
    listener.stop_decoding()
    limits = [event for event in events if isinstance(event, ComputerLimit)]
    assert limits == [ComputerLimit("this", "behind"), ComputerLimit("this", "none")]
    assert [event.data for event in events if isinstance(event, PduReceived)] == PAYLOADS


def test_decoders_give_way_while_samples_pile_up_but_not_for_ever(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(input_watch, "time", SimpleNamespace(monotonic=lambda: clock.now))
    watch = input_watch.InputWatch(20e6)

    def is_late_after(seconds, samples, times=1):
        for _ in range(times):
            clock.now += seconds
            watch.note_heard(samples)
        return not watch._is_on_time.is_set()

    assert not is_late_after(0.005, 100_000, 20)
    assert is_late_after(0.02, 100_000)
    assert not is_late_after(0.001, 100_000, 4)  # it has caught up
    assert is_late_after(0.1, 100_000)
    assert not is_late_after(0.005, 100_000, 110)  # those were lost
    assert is_late_after(0.1, 100_000)
    watch.give_way()
    assert watch._is_on_time.is_set()  # no more came
