"""Goodput through the burst modem, counting every forward sample, and its loss of headers."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..._modem import burst_demodulator, burst_modulator
from ...blocks.base import SYSTEM, done_message, make_pdu
from ...channel.impairments import Impairments
from ...codec.code import Code
from ...support.signals import Samples
from . import Column, Table
from ._air import SamplePath, capacity, impaired, transfer
from ._channels import CHANNELS

SLOW = True

_DROPS = "flat-drops"
_DROPPED, _DROP_PERIOD = 500, 100_000  # samples
_HEADERS = "headers"
#: What `--only` chooses from. After the colon is the SNR in dB.
ROWS = [
    *(f"flat:{snr_db}" for snr_db in (-5, 0, 5, 10, 15, 20)),
    *(f"{name}:{snr_db}" for name in [*CHANNELS, _DROPS] if name != "flat" for snr_db in (5, 20)),
    _HEADERS,
]

_FEEDBACK_BYTES = 40
_TRANSFER_SAMPLES = 4_000_000  # roughly
_WANTED_ERROR = 0.01
_MOST_TRANSFERS = 12


class _Spending(NamedTuple):
    """The bits of one transfer, from all that the channel offered down to the payload."""

    offered: float  # by every forward sample
    in_symbols: float  # by the part of those that held the packets' symbols
    heard: float  # by the SINRs that the demodulator gave those symbols
    payload: float


def _dropping(path: Callable[[Samples], Samples]) -> Callable[[Samples], Samples]:
    position = 0

    def drop(samples: Samples) -> Samples:
        nonlocal position
        heard = path(samples)
        places = position + np.arange(len(heard))
        position += len(heard)
        return np.asarray(heard[places % _DROP_PERIOD < _DROP_PERIOD - _DROPPED])

    return drop


def _spend(name: str, snr_db: float, samples: int, seed: int) -> _Spending:
    channel = dataclasses.replace(CHANNELS["flat" if name == _DROPS else name], snr_db=snr_db)
    forward, backward = (
        impaired(
            dataclasses.replace(channel, carrier_offset=0.05 * sign, clock_offset_ppm=50 * sign),
            2 * seed + (sign < 0),
        )
        for sign in (1, -1)
    )
    message_bytes = Code.from_profile("wide").payload_bytes
    messages = math.ceil(0.7 * samples * capacity(channel) / 8 / message_bytes)
    data = np.random.default_rng(seed).bytes(messages * message_bytes)
    there, back = (_dropping(path) if name == _DROPS else path for path in (forward, backward))
    done = transfer(data, [SamplePath(there)], [SamplePath(back)])
    if done.received != data:
        raise RuntimeError(f"the transfer on {name} at {snr_db:g} dB failed")
    in_symbols = done.symbols * forward.capacity / burst_modulator.occupied_fraction
    return _Spending(
        done.forward_samples * forward.capacity, in_symbols, done.heard_bits, 8 * len(data)
    )


def _standard_error(runs: Sequence[_Spending]) -> float | None:
    """Of all payload over all that was offered, from how the transfers differ."""
    if len(runs) < 2:
        return None
    offered, _, _, payload = np.transpose(runs)
    misses = (payload - offered * payload.sum() / offered.sum()) / offered.mean()
    return float(np.std(misses, ddof=1) / math.sqrt(len(runs)))


def _point(name: str, snr_db: float, quick: bool) -> dict[str, object]:
    if quick:
        runs = [_spend(name, snr_db, _TRANSFER_SAMPLES // 3, 0)]
    else:
        least = 4 if name in CHANNELS and CHANNELS[name].fading else 2
        runs = [_spend(name, snr_db, _TRANSFER_SAMPLES, seed) for seed in range(least)]
        while len(runs) < _MOST_TRANSFERS and (_standard_error(runs) or 0) > _WANTED_ERROR:
            runs.append(_spend(name, snr_db, _TRANSFER_SAMPLES, len(runs)))
    total = _Spending(*np.sum(runs, axis=0).tolist())
    return {
        "transfers": len(runs),
        "payload_bytes": round(total.payload / 8),
        "efficiency": total.payload / total.offered,
        "standard_error": _standard_error(runs),
        "overhead": 1 - total.in_symbols / total.offered,
        "reception_loss": 1 - total.heard / total.in_symbols,
        "code_loss": 1 - total.payload / total.heard,
    }


def _goodput(rows: Sequence[str], quick: bool) -> Table:
    table = Table(
        "Profile wide, carrier offset 5%, clock offset 50 ppm, feedback over a like channel",
        [
            Column("channel", "channel"),
            Column("snr_db", "SNR dB"),
            Column("transfers", "transfers"),
            Column("payload_bytes", "bytes"),
            Column("efficiency", "of capacity", ".1%"),
            Column("standard_error", "±", ".1%"),
            Column("overhead", "lost to overhead", ".1%"),
            Column("reception_loss", "reception", ".1%"),
            Column("code_loss", "code and link", ".1%"),
        ],
    )
    for name, snr_db in (row.split(":") for row in rows):
        table.add(channel=name, snr_db=int(snr_db), **_point(name, int(snr_db), quick))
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
