"""What a station delivers when the computer is the limit, in units of the turbo decoder's speed."""

import dataclasses
import functools
import math
import os
import statistics
import time
from collections.abc import Sequence

import numpy as np
from gnuradio import analog, blocks, gr

from ... import lte
from ..._link import BurstReader
from ..._zero_fill import zero_fill
from ...blocks.transceiver import transceiver
from ...channel.impairments import Impairments
from ...channel.noise import noise
from ...codec.code import Code
from ...codec.decoder import Decoder
from ...codec.encoder import Encoder
from ...link.arq.received_message import FAST_PROFILE
from ...link.wire.control import Step
from ...lte.arguments import Llrs
from ...support.signals import Samples
from . import Column, Table
from ._air import capacity, noise_power
from ._channels import CHANNELS
from ._flat_out import FlatOutLink, replayed_rate
from ._frames import noisy_frames
from ._live import Listener, LiveLink, Reading

SLOW = True

_SETTLING_S = 2.0
_BUFFER_SAMPLES = 8192
_FLOWGRAPH_RATE, _FLOWGRAPH_SNR_DB = 8e6, 12
_TRIED_AT = 0.76  # of capacity


@functools.cache
def _turbo_frames() -> Llrs:
    return next(noisy_frames(6144, 1.0, 32))[1]


def _turbo_rate() -> float:
    """T, in bits a second. It is taken beside every figure, since a machine's speed drifts."""
    frames = _turbo_frames()
    lte.decode(frames[:8])  # after other work, the caches are cold
    start = time.thread_time()
    lte.decode(frames, 6, "fast")
    return len(frames) * 6144 / (time.thread_time() - start)


def _channel(name: str, snr_db: float) -> Impairments:
    return dataclasses.replace(CHANNELS[name], snr_db=snr_db)


def _decoder(quick: bool) -> Table:
    table = Table(
        f"Decoder on {FAST_PROFILE} in a single pass, tried once at {_TRIED_AT:.0%} of capacity",
        [
            Column("snr_db", "SNR dB"),
            Column("decoded", "decoded", ".0%"),
            Column("mbit_per_s", "Mbit/s", ".0f"),
            Column("times_t", "× T", ".2f"),
        ],
    )
    code, rng = Code.from_profile(FAST_PROFILE), np.random.default_rng(0)
    for snr_db in (10,) if quick else (5, 7.5, 10, 12.5, 15, 17.5, 20, 22):
        rounds = [(*_try_once(code, snr_db, rng), _turbo_rate()) for _ in range(3 if quick else 60)]
        table.add(
            snr_db=snr_db,
            decoded=statistics.mean(decoded for decoded, _, _ in rounds),
            mbit_per_s=statistics.median(rate for _, rate, _ in rounds) / 1e6,
            times_t=statistics.median(rate / turbo for _, rate, turbo in rounds),
        )
    return table


def _try_once(code: Code, snr_db: float, rng: np.random.Generator) -> tuple[bool, float]:
    payload, noise_var, size = (
        rng.bytes(code.payload_bytes),
        10 ** (-snr_db / 10),
        code.block_symbols,
    )
    symbols = int(8 * len(payload) / math.log2(1 + 1 / noise_var) / _TRIED_AT)
    encoder = Encoder(code, payload)
    sent = np.concatenate([encoder.block(m) for m in range(math.ceil(symbols / size))])
    heard = sent[:symbols] + noise(rng, symbols, noise_var)
    start = time.thread_time()
    decoder = Decoder(code, mode="fast", soft=False)
    for m, first in enumerate(range(0, symbols, size)):
        decoder.add(m, heard[first : first + size], noise_var=noise_var)
    decoded = decoder.decode()
    return decoded == payload, 8 * len(payload) / (time.thread_time() - start)


def _flat_out(quick: bool) -> Table:
    table = Table(
        "A station flat out on one core",
        [
            Column("channel", "channel"),
            Column("snr_db", "SNR dB"),
            Column("step", "step"),
            Column("share_of_capacity", "of capacity", ".0%"),
            Column("mbit_per_s", "receives Mbit/s", ".1f"),
            Column("receives_times_t", "× T", ".2f"),
            Column("hears_times_t", "samples/s × T", ".3f"),
            Column("sends_times_t", "sends samples/s × T", ".2f"),
            Column("demodulator_times_t", "demodulator samples/s × T", ".2f"),
            Column("turbo_mbit_per_s", "T Mbit/s", ".0f"),
        ],
    )
    cases = [(name, snr, Step.SURPLUS) for name in ("flat", "etu-70") for snr in (10, 20)]
    cases += [("flat", 10, step) for step in (Step.SINGLE_PASS, Step.OWN_CODE)]
    for name, snr_db, step in cases[:1] if quick else cases:
        link = FlatOutLink(channel := _channel(name, snr_db), step)
        link.run(30)
        costs, turbo, demodulator, reader = [], [], [], BurstReader(0, 1)
        for _ in range(2 if quick else 12 if channel.fading else 25):
            link.heard.clear()
            costs.append(link.run(8))
            turbo.append(_turbo_rate())
            demodulator.append(_demodulator_rate(reader, np.concatenate(link.heard)) / turbo[-1])
        bits, samples, receiving_s, _ = np.sum(costs, axis=0)
        *_, receiving, sending = np.transpose(costs) @ turbo
        table.add(
            channel=name,
            snr_db=snr_db,
            step=step.name.lower(),
            share_of_capacity=bits / samples / capacity(channel),
            mbit_per_s=bits / receiving_s / 1e6,
            receives_times_t=bits / receiving,
            hears_times_t=samples / receiving,
            sends_times_t=samples / sending,
            demodulator_times_t=statistics.harmonic_mean(demodulator[1:]),
            turbo_mbit_per_s=statistics.median(turbo) / 1e6,
        )
    return table


def _demodulator_rate(reader: BurstReader, samples: Samples) -> float:
    start = time.thread_time()
    for first in range(0, len(samples), _BUFFER_SAMPLES):
        reader.push(samples[first : first + _BUFFER_SAMPLES])
    return len(samples) / (time.thread_time() - start)


def _cores(quick: bool) -> Table:
    table = Table(
        "A station's flowgraph on a recording at 10 dB, by the wall clock",
        [
            Column("cores", "cores"),
            Column("mbit_per_s", "Mbit/s", ".1f"),
            Column("times_one_core", "× one core", ".2f"),
        ],
    )
    link = FlatOutLink(_channel("flat", 10))
    link.run(30 if quick else 250)
    samples, allowed = np.concatenate(link.heard), sorted(os.sched_getaffinity(0))
    counts = [count for count in (1, 2, 4, 8) if count <= len(allowed)]
    rounds = range(1 if quick else 7)
    rates = np.array([[replayed_rate(samples, allowed[:n]) for n in counts] for _ in rounds])
    for count, own in zip(counts, rates.T, strict=True):
        gain = np.median(own / rates[:, 0])
        table.add(cores=count, mbit_per_s=np.median(own) / 1e6, times_one_core=gain)
    return table


def _between(readings: Sequence[Reading], start: float, end: float) -> tuple[float, float]:
    """The bits delivered and the samples lost in each second."""
    times, bits, lost, _ = zip(*readings, strict=True)
    delivered, dropped = (np.ptp(np.interp([start, end], times, each)) for each in (bits, lost))
    return delivered / (end - start), dropped / (end - start)


def _sample_rates(quick: bool) -> Table:
    table = Table(
        "A transceiver on one core against the wall clock, at 10 dB",
        [
            Column("msamples_per_s", "MS/s"),
            Column("mbit_per_s", "Mbit/s", ".1f"),
            Column("share_of_capacity", "of capacity", ".1%"),
            Column("lost_share", "samples lost", ".2%"),
            Column("remedy", "remedy"),
        ],
    )
    for megasamples in (5,) if quick else (1, 2, 3, 5, 7, 10, 14, 20, 30):
        rate = megasamples * 1e6
        seconds = _SETTLING_S + (1 if quick else max(6, 16 / megasamples))
        readings = LiveLink(rate, 10, seconds).run()
        bits, _ = _between(readings, _SETTLING_S, seconds)
        table.add(
            msamples_per_s=megasamples,
            mbit_per_s=bits / 1e6,
            share_of_capacity=bits / rate / capacity(_channel("flat", 10)),
            lost_share=readings[-1].lost_samples / seconds / rate,
            remedy=statistics.mode(reading.remedy for reading in readings),
        )
    return table


def _rival(quick: bool) -> Table:
    table = Table(
        "Another program takes the receiver's core too, and gives it back",
        [
            Column("msamples_per_s", "MS/s"),
            Column("phase", "phase"),
            Column("mbit_per_s", "Mbit/s", ".1f"),
            Column("remedy", "remedy"),
            Column("settled_s", "within a fifth of that after s", ".1f"),
            Column("lost_share", "samples lost", ".2%"),
        ],
    )
    length = 1.5 if quick else 7.0
    for megasamples in (20,) if quick else (4, 20):
        readings = LiveLink(megasamples * 1e6, 10, 3 * length, (length, 2 * length)).run()
        for index, phase in enumerate(("alone", "with the rival", "alone again")):
            start, middle, end = (length * (index + part) for part in (0, 0.5, 1))
            final, _ = _between(readings, middle, end)
            windows = ((t, _between(readings, t, t + 1)[0]) for t in np.arange(start, middle, 0.1))
            settled = next((t for t, bits in windows if abs(bits - final) <= final / 5), math.nan)
            table.add(
                msamples_per_s=megasamples,
                phase=phase,
                mbit_per_s=final / 1e6,
                remedy=statistics.mode(r.remedy for r in readings if middle < r.seconds < end),
                settled_s=settled - start,
                lost_share=_between(readings, start, end)[1] / megasamples / 1e6,
            )
    return table


def _one_flowgraph(quick: bool) -> Table:
    table = Table(
        f"Two transceivers in a flowgraph, {_FLOWGRAPH_RATE / 1e6:g} MS/s, {_FLOWGRAPH_SNR_DB} dB",
        [
            Column("senders", "senders"),
            Column("share_of_real_time", "of real time", ".1%"),
            Column("forward_mbit_per_s", "Mbit/s", ".1f"),
            Column("return_mbit_per_s", "back", ".1f"),
            Column("times_t", "both × T", ".2f"),
        ],
    )
    for senders in (1,) if quick else (1, 2):
        graph, stations = gr.top_block("pair"), [transceiver(_FLOWGRAPH_RATE) for _ in range(2)]
        adders = [_join(graph, *pair) for pair in (stations, stations[::-1])]
        ends = [Listener(graph, each, index < senders) for index, each in enumerate(stations)]
        turbo, totals = [_turbo_rate() for _ in range(20)], []
        graph.start()
        for seconds in _SETTLING_S, 1 if quick else 8:
            time.sleep(seconds)
            samples = min(adder.nitems_written(0) for adder in adders)
            totals.append([time.monotonic(), samples, ends[1].bits, ends[0].bits])
        graph.stop()
        graph.wait()
        turbo += [_turbo_rate() for _ in range(20)]
        change = np.ptp(totals, axis=0)
        samples, forward, back = change[1:] / change[0]
        table.add(
            senders=senders,
            share_of_real_time=samples / _FLOWGRAPH_RATE,
            forward_mbit_per_s=forward / 1e6,
            return_mbit_per_s=back / 1e6,
            times_t=(forward + back) / statistics.median(turbo),
        )
    return table


def _join(graph: gr.top_block, sender: transceiver, receiver: transceiver) -> gr.basic_block:
    amplitude = math.sqrt(noise_power(_FLOWGRAPH_SNR_DB))
    source = analog.fastnoise_source_c(analog.GR_GAUSSIAN, amplitude, sender.unique_id(), 1 << 16)
    throttle, adder = blocks.throttle(gr.sizeof_gr_complex, _FLOWGRAPH_RATE), blocks.add_cc()
    graph.connect(sender, zero_fill(), throttle, adder, receiver)
    graph.connect(source, (adder, 1))
    return adder


_TABLES = {
    "decoder": _decoder,
    "flat-out": _flat_out,
    "cores": _cores,
    "sample-rates": _sample_rates,
    "rival": _rival,
    "one-flowgraph": _one_flowgraph,
}
ROWS = list(_TABLES)


def run(quick: bool, rows: Sequence[str] = tuple(ROWS)) -> list[Table]:
    return [_TABLES[row](quick) for row in rows]
