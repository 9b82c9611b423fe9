"""Goodput through the burst modem, counting every sample of every forward burst."""

import numpy as np

from .._modem import burst_modulator
from ..radio.impairments import THREE_PATHS, Impairments
from . import Column, Table
from ._air import Path, capacity, impaired, transfer

SLOW = True

_FILE_BYTES = 2_000_000
_MAX_SAMPLES = 6_000_000  # roughly; at low SNR the file is cut to fit

_CHANNELS: dict[str, tuple[tuple[complex, ...], list[int]]] = {
    "flat": ((1,), [-5, 0, 5, 10, 15, 20]),
    "three paths": (THREE_PATHS, [-5, 0, 5, 10, 15, 20]),
    "three equal paths": ((1, 0, 0, 1, 0, 0, 0, 0, 1), [0, 10, 20]),
}


def run(quick: bool) -> list[Table]:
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
            done = transfer(data, [Path(impaired(forward))], [Path(impaired(backward, seed=1))])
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
    return [table]
