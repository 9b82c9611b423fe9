"""The sample rate that the radio receiver sustains on one core, idle and loaded."""

import collections
import dataclasses
import functools
import math
import time
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import blocks, digital, gr

from ..._link import BurstReader, HeardBurst
from ..._modem import burst_demodulator
from ...blocks.receiver import receiver
from ...channel.impairments import Impairments
from ...codec.code import Code
from ...link.arq.received_message import DecodeJob, ReceivedMessage
from ...link.rate.forecast import NeedForecast
from ...phy.decoding import JobDecoder
from ...support.signals import Samples
from . import Column, Table
from ._air import SamplePath, capacity, impaired, transfer
from ._channels import CHANNELS

_IDLE = "idle"
#: What `--only` chooses from. After the colon is the SNR in dB.
ROWS = [
    _IDLE,
    "flat:10",
    *(f"{name}:{snr_db}" for snr_db in (5, 20) for name in ("flat", "etu-70", "etu-300")),
]

_NOISE_SAMPLES = 1 << 20
_LOADED_SAMPLES = 2_000_000  # roughly
_ROUNDS = 5

Chain = Callable[[], list[gr.basic_block]]


def _rate(samples: Samples, chain: Chain, repeats: int = 1) -> float:
    """Millions of samples for each second of CPU time: all threads, source and scheduler too."""
    graph = gr.top_block("bench")
    head = blocks.head(gr.sizeof_gr_complex, repeats * len(samples))
    source = blocks.vector_source_c(samples, repeats > 1)
    graph.connect(source, *([head] if repeats > 1 else []), *chain())
    start = time.process_time()
    graph.run()
    return repeats * len(samples) / (time.process_time() - start) / 1e6


def _decoder_rate(samples: Samples) -> float:
    """As `_rate`, of the decoders alone on the packets that these samples hold."""
    bursts = (each for each in BurstReader(0, 1).push(samples) if isinstance(each, HeardBurst))
    runs = [run for burst in bursts for run in burst.take_runs()]
    code, forecast = Code.from_profile("wide"), NeedForecast()
    messages = collections.defaultdict[int, ReceivedMessage](
        lambda: ReceivedMessage(code, forecast)
    )
    seconds, decode = 0.0, JobDecoder()
    for run in runs:
        message = messages[run.header.message]
        untried, start = message.planner.near_misses(run), time.process_time()
        outcome = decode(DecodeJob(message.slot, run, untried))
        seconds += time.process_time() - start
        message.note(outcome)
    return len(samples) / seconds / 1e6


def _best_rates(cases: Sequence[Callable[[], float]], quick: bool) -> list[float]:
    """The cases take turns, because a shared machine's speed drifts."""
    rounds = [[case() for case in cases] for _ in range(1 if quick else _ROUNDS)]
    return [max(rates) for rates in zip(*rounds, strict=True)]


def _whole_receiver() -> list[gr.basic_block]:
    return [burst_demodulator(), receiver("wide")]


def _modem_alone() -> list[gr.basic_block]:
    return [burst_demodulator(), blocks.null_sink(gr.sizeof_gr_complex)]


def _stock_receiver() -> list[gr.basic_block]:
    return [digital.ofdm_rx(), blocks.null_sink(1)]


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
    chains, repeats = (_stock_receiver, _whole_receiver), 2 if quick else 12
    rates = _best_rates([functools.partial(_rate, noise, each, repeats) for each in chains], quick)
    for name, rate in zip(("ofdm_rx", "rateless"), rates, strict=True):
        table.add(receiver=name, msamples_per_s=rate, times_ofdm_rx=rate / rates[0])
    return table


def _record(row: str, samples: int) -> Samples:
    """What the receiver hears of a real transfer, with a carrier offset and a clock offset."""
    name, snr_db = row.split(":")
    channel = dataclasses.replace(
        CHANNELS[name], snr_db=int(snr_db), carrier_offset=0.05, clock_offset_ppm=50
    )
    path = impaired(channel)
    heard: list[Samples] = []

    def listen(sent: Samples) -> Samples:
        heard.append(path(sent))
        return heard[-1]

    size = Code.from_profile("wide").payload_bytes
    messages = math.ceil(0.6 * samples * capacity(channel) / 8 / size)
    data = np.random.default_rng(0).bytes(messages * size)
    if transfer(data, [SamplePath(listen)], []).received != data:
        raise RuntimeError(f"the transfer on {row} failed")
    return np.concatenate(heard)


def _stage_rates(samples: Samples) -> list[Callable[[], float]]:
    return [
        functools.partial(_rate, samples, _whole_receiver),
        functools.partial(_rate, samples, _modem_alone),
        functools.partial(_decoder_rate, samples),
    ]


def _loaded(rows: Sequence[str], quick: bool) -> Table:
    table = Table(
        "Loaded: bursts back to back, profile wide, Msamples/s",
        [
            Column("channel", "channel"),
            Column("snr_db", "SNR dB"),
            Column("receiver_msamples_per_s", "whole receiver", ".2f"),
            Column("modem_msamples_per_s", "modem", ".1f"),
            Column("decoder_msamples_per_s", "decoder", ".1f"),
            Column("link_share", "the rest: link and scheduler", ".0%"),
            Column("share_of_flat", "whole ÷ flat's", ".2f"),
        ],
    )
    flats = {row: f"flat:{row.split(':')[1]}" for row in rows}
    samples = _LOADED_SAMPLES // (8 if quick else 1)
    heard = {row: _record(row, samples) for row in sorted({*rows, *flats.values()})}
    rates = _best_rates([case for each in heard.values() for case in _stage_rates(each)], quick)
    whole, modem, decoder = (dict(zip(heard, rates[i::3], strict=True)) for i in range(3))
    for row in rows:
        name, snr_db = row.split(":")
        table.add(
            channel=name,
            snr_db=int(snr_db),
            receiver_msamples_per_s=whole[row],
            modem_msamples_per_s=modem[row],
            decoder_msamples_per_s=decoder[row],
            link_share=1 - whole[row] * (1 / modem[row] + 1 / decoder[row]),
            share_of_flat=whole[row] / whole[flats[row]],
        )
    return table


def run(quick: bool, rows: Sequence[str] = tuple(ROWS)) -> list[Table]:
    loaded = [row for row in rows if row != _IDLE]
    tables = [_idle(quick)] if _IDLE in rows else []
    return tables + ([_loaded(loaded, quick)] if loaded else [])
