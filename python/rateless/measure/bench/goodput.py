"""Goodput through the burst modem, counting every forward sample, and its loss of headers."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..._modem import burst_demodulator, burst_modulator
from ...blocks.pmts import make_pdu
from ...blocks.scheduler import SYSTEM, done_message
from ...channel.impairments import ImpairedPath, Impairments
from ...channel.reception import Medium
from ...codec.code import Code
from ...link.config import LinkConfig
from ...link.events import Delivered, MessageDecoded
from ...support.signals import Samples
from . import Column, Table
from ._air import SamplePath, capacity, impaired, transfer
from ._channels import CHANNELS, LIMITS
from ._interferers import INTERFERERS, Interferer
from ._stations import Path, SimulatedAir
from .link import move

SLOW = True

_DROPS = "flat-drops"
_DROPPED, _DROP_PERIOD = 500, 100_000  # samples
_BARE = "bare-"
_HEADERS = "headers"
#: What `--only` chooses from. After the colon is the SNR in dB.
ROWS = [
    *(f"flat:{snr_db}" for snr_db in (-5, 0, 5, 10, 15, 20)),
    *(f"{name}:{snr_db}" for name in [*CHANNELS, _DROPS] if name != "flat" for snr_db in (5, 20)),
    *(f"{name}:{snr_db}" for name in LIMITS for snr_db in (5, 20)),
    *(f"{name}:{snr_db}" for name in INTERFERERS for snr_db in (5, 10, 20)),
    *(f"{_BARE}{name}:{snr_db}" for name in CHANNELS for snr_db in (5, 20)),
    _HEADERS,
]

_LOSSES = "overhead", "unused", "reception", "code"  # from each field of _Spending to the next
_FEEDBACK_BYTES = 40
_TRANSFER_SAMPLES = 4_000_000  # roughly
_WANTED_ERROR = 0.01
_MOST_TRANSFERS = 12


class _Spending(NamedTuple):
    """The bits of one transfer, from all that the channel offered down to the payload."""

    offered: float  # by every forward sample
    sent: float  # by the part of those that held the packets' symbols
    used: float  # by the symbols that a decoder took in before it succeeded
    heard: float  # by those, at the SINRs that the demodulator gave them
    payload: float


def _dropping(path: Path) -> Path:
    position = 0

    def drop(samples: Samples) -> Samples:
        nonlocal position
        heard = path(samples)
        places = position + np.arange(len(heard))
        position += len(heard)
        return np.asarray(heard[places % _DROP_PERIOD < _DROP_PERIOD - _DROPPED])

    return drop


def _disturbed(name: str, path: ImpairedPath, seed: int) -> Path:
    if name in INTERFERERS:
        interferer = Interferer(name, path.impairments.carrier_offset, seed)
        return lambda samples: interferer(path(samples))
    return _dropping(path) if name == _DROPS else path


def _channel(name: str) -> Impairments:
    return (CHANNELS | LIMITS).get(name, CHANNELS["flat"])


class _Route:
    """The paths of one transfer, and a file that takes about so many samples on them."""

    def __init__(self, name: str, snr_db: float, samples: int, seed: int) -> None:
        channel = dataclasses.replace(_channel(name), snr_db=snr_db)
        self._forward, backward = (
            impaired(
                dataclasses.replace(
                    channel,
                    carrier_offset=0.05 * sign,
                    clock_offset_ppm=50 * sign,
                    carrier_slide=channel.carrier_slide * sign,
                ),
                2 * seed + (sign < 0),
            )
            for sign in (1, -1)
        )
        self._there, self._back = (
            _disturbed(name, path, seed) for path in (self._forward, backward)
        )
        self._medium = Medium(channel.fading.sample_rate if channel.fading else 1e6)
        self._code, self._seed = Code.from_profile("wide"), seed
        messages = math.ceil(0.7 * samples * capacity(channel) / 8 / self._code.payload_bytes)
        self._size = messages * self._code.payload_bytes

    def between_stations(self) -> _Spending:
        steps = [(0, 0.0, 0)]  # the samples and their capacity so far, and those sent in this step

        def there(sent: Samples) -> Samples:
            heard, samples = self._there(sent), steps[-1][0] + len(sent)
            steps.append((samples, self._forward.capacity * samples, np.count_nonzero(sent)))
            return heard

        settings = LinkConfig(self._code)
        air = SimulatedAir(settings, self._medium, [self._back, there], self._seed)
        move(air, self._size)
        near, far = air.ends
        # The channel also moves on in pauses, which do not count.
        samples, bits, busy = np.transpose(steps)
        a_sample = np.average(np.diff(bits) / np.diff(samples), weights=busy[1:])
        a_symbol = a_sample / burst_modulator.occupied_fraction
        return _Spending(
            offered=a_sample * near.state.samples_sent,
            sent=a_symbol * sum(each.symbols for each in near.all(Delivered)),
            used=a_symbol * sum(each.symbols for each in far.all(MessageDecoded)),
            heard=sum(each.symbols * each.capacity for each in far.all(MessageDecoded)),
            payload=8 * self._size,
        )

    def between_blocks(self) -> _Spending:
        data = np.random.default_rng(self._seed).bytes(self._size)
        done = transfer(data, [SamplePath(self._there)], [SamplePath(self._back)], self._code)
        if done.received != data:
            raise RuntimeError("the file did not arrive")
        a_sample = self._forward.capacity
        sent = done.symbols * a_sample / burst_modulator.occupied_fraction
        return _Spending(done.forward_samples * a_sample, sent, math.nan, math.nan, 8 * len(data))


def _standard_error(runs: Sequence[_Spending]) -> float | None:
    """Of all payload over all that was offered, from how the transfers differ."""
    if len(runs) < 2:
        return None
    offered, *_, payload = np.transpose(runs)
    misses = (payload - offered * payload.sum() / offered.sum()) / offered.mean()
    return float(np.std(misses, ddof=1) / math.sqrt(len(runs)))


@functools.cache
def _transfers(row: str, quick: bool) -> list[_Spending]:
    name, snr_db = row.removeprefix(_BARE).split(":")
    spend = _Route.between_blocks if row.startswith(_BARE) else _Route.between_stations
    least = 1 if quick else 4 if _channel(name).fading else 2
    runs: list[_Spending] = []
    while len(runs) < least or (
        len(runs) < _MOST_TRANSFERS and (_standard_error(runs) or 0) > _WANTED_ERROR
    ):
        samples = _TRANSFER_SAMPLES // (2 if quick else 1)
        runs.append(spend(_Route(name, int(snr_db), samples, len(runs))))
    return runs


def _efficiency(runs: Sequence[_Spending]) -> float:
    return sum(run.payload for run in runs) / sum(run.offered for run in runs)


def _cost_db(name: str, snr_db: int, quick: bool) -> float:
    """How much weaker a signal would carry as much without the interferer."""
    disturbed, clear = (_efficiency(_transfers(f"{n}:{snr_db}", quick)) for n in (name, "flat"))
    return snr_db - 10 * math.log10((1 + 10 ** (snr_db / 10)) ** (disturbed / clear) - 1)


def _point(row: str, quick: bool) -> dict[str, object]:
    (channel, snr_db), runs = row.split(":"), _transfers(row, quick)
    total = _Spending(*np.sum(runs, axis=0).tolist())
    losses = {
        name: 1 - after / before
        for name, before, after in zip(_LOSSES, total, total[1:], strict=False)
    }
    return {
        "channel": channel,
        "snr_db": int(snr_db),
        "transfers": len(runs),
        "payload_bytes": round(total.payload / 8),
        "efficiency": _efficiency(runs),
        "standard_error": _standard_error(runs),
        **{name: loss for name, loss in losses.items() if not math.isnan(loss)},
        "cost_db": _cost_db(channel, int(snr_db), quick) if channel in INTERFERERS else None,
    }


def _goodput(rows: Sequence[str], quick: bool) -> Table:
    table = Table(
        "Goodput on profile wide, and the shares that are lost in turn",
        [
            Column("channel", "channel"),
            Column("snr_db", "SNR dB"),
            Column("transfers", "transfers"),
            Column("payload_bytes", "bytes"),
            Column("efficiency", "of capacity", ".1%"),
            Column("standard_error", "±", ".1%"),
            *(Column(name, name, ".1%") for name in _LOSSES),
            Column("cost_db", "cost dB", ".1f"),
        ],
    )
    for row in rows:
        table.add(**_point(row, quick))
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


def run(quick: bool, rows: Sequence[str] = tuple(ROWS)) -> list[Table]:
    points = [row for row in rows if row != _HEADERS]
    tables = [_goodput(points, quick)] if points else []
    return tables + ([_headers(quick)] if _HEADERS in rows else [])
