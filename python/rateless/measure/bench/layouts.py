"""Ways to lay blocks on OFDM carriers, with the channel known and no modem's overhead."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...channel.fading import Fader
from ...channel.impairments import Impairments
from ...channel.noise import noise
from ...codec.code import Code
from ...codec.decoder import Decoder
from ...codec.encoder import Encoder
from ...link.wire.packet import MAX_BLOCKS
from . import Column, Table
from ._channels import CHANNELS

SLOW = True

_CARRIERS = np.arange(-100, 100) / 256  # cycles a sample
_FRAME_SAMPLES = 288
_SUB_BANDS = 25  # a message takes one, and the next message one far from it
_PARTS = 4  # of a block, between attempts

_Snrs = NDArray[np.float64]
#: From a frame's SNRs, the places of its symbols and the message's number: those symbols' SNRs.
_Layout = Callable[[_Snrs, NDArray[np.int_], int], _Snrs]

_LAYOUTS: dict[str, _Layout] = {
    "spread": lambda snrs, places, _: np.full(len(snrs), 1 / np.mean(1 / (1 + snrs)) - 1),
    "in order": lambda snrs, places, _: snrs,
    "place keeps carrier": lambda snrs, places, _: snrs[
        np.argsort(np.argsort(233 * places % 377, kind="stable"))
    ],
    "sub-band": lambda snrs, places, message: snrs.reshape(_SUB_BANDS, -1)[
        7 * message % _SUB_BANDS
    ],
}


def _frames(channel: Impairments, snr_db: float, rng: np.random.Generator) -> Iterator[_Snrs]:
    taps = np.divide(channel.taps, np.linalg.norm(channel.taps))
    snrs = 10 ** (snr_db / 10) * abs(np.polyval(taps, np.exp(2j * np.pi * _CARRIERS))) ** 2
    if channel.fading is None:
        return itertools.repeat(snrs)
    fader, span = Fader(channel.fading, rng), 64 * _FRAME_SAMPLES

    def faded() -> Iterator[_Snrs]:
        for start in itertools.count(0, span):
            responses, lengths = fader.responses(start, start + span, _CARRIERS)
            at = np.searchsorted(np.cumsum(lengths), np.arange(0, span, _FRAME_SAMPLES), "right")
            yield from (snrs * abs(responses) ** 2)[at]

    return faded()


def _send(
    code: Code, frames: Iterator[_Snrs], layout: _Layout, number: int, rng: np.random.Generator
) -> float:
    """One message. Returns the capacity that it used up, in bits."""
    payload, size = rng.bytes(code.payload_bytes), code.block_symbols
    encoder, decoder = Encoder(code, payload), Decoder(code)
    snrs, capacities, laid, bits = np.zeros(0), np.zeros(0), 0, 0.0
    for m in range(MAX_BLOCKS):
        while len(snrs) < size:
            frame = next(frames)
            more = layout(frame, (laid + np.arange(len(frame))) % size, number)
            own = frame if len(more) == len(frame) else more
            snrs = np.append(snrs, more)
            capacities = np.append(capacities, np.full(len(more), np.log2(1 + own).mean()))
            laid += len(more)
        gains = np.sqrt(snrs[:size]).astype(np.complex64)
        y = gains * encoder.block(m) + noise(rng, size, 1)
        parts = _PARTS if decoder.progress > 0.9 else 1
        for begin, end in itertools.pairwise(np.arange(parts + 1) * size // parts):
            bits += capacities[begin:end].sum()
            decoder.add(m, y[begin:end], gains[begin:end], 1, begin)
            if decoder.decode() == payload:
                return bits
        snrs, capacities = snrs[size:], capacities[size:]
    raise RuntimeError("a message was not delivered")


def efficiency(code: Code, channel: str, snr_db: float, layout: str, messages: int) -> float:
    """The share of the channel's capacity. Each message has fades of its own."""
    bits: float = sum(
        _send(code, _frames(CHANNELS[channel], snr_db, rng), _LAYOUTS[layout], number, rng)
        for number, rng in enumerate(map(np.random.default_rng, range(messages)))
    )
    return 8 * code.payload_bytes * messages / bits


def run(quick: bool) -> list[Table]:
    code = Code.from_profile("wide")
    columns = [Column(name, name, ".0%") for name in _LAYOUTS]
    table = Table(
        "Profile wide in quarter blocks, as a share of capacity",
        [Column("channel", "channel"), Column("snr_db", "SNR dB"), *columns],
    )
    for channel, snr_db in itertools.product(list(CHANNELS)[1:], (5, 20)):
        shares = {
            layout: efficiency(code, channel, snr_db, layout, 2 if quick else _SUB_BANDS)
            for layout in _LAYOUTS
        }
        table.add(channel=channel, snr_db=snr_db, **shares)
    return [table]
