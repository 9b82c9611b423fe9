"""How many one-way messages fail at the SNR that they were sent for."""

import numpy as np

from ...channel.model import Channel
from ...codec.code import Code, profile_names
from ...codec.decoder import Decoder
from ...link.one_way import bits_per_symbol_at, parts_for_snr
from ...link.trial import Trial
from . import Column, Table

SLOW = True

_SNRS_DB = (-3, 3, 9, 15, 20, 25)
_VARIANTS = (0, 1, 4, 8, 15)


def failures(code: Code, min_snr_db: float, snr_db: float, messages: int) -> int:
    """Of messages that were sized for `min_snr_db`, as bare symbols at `snr_db`."""
    blocks, parts = divmod(parts_for_snr(code, min_snr_db), code.parts_per_block)
    lengths = [code.block_symbols] * blocks + [code.block_symbols * parts // code.parts_per_block]
    rng, failed = np.random.default_rng(1), 0
    for _ in range(messages):
        trial = Trial(Decoder(code), Channel(snr_db), rng)
        for block, length in enumerate(filter(None, lengths)):
            next(trial.send(block, [slice(0, length)]))
            if (payload := trial.decoder.decode()) is not None:
                break
        failed += payload != trial.payload
    return failed


def run(quick: bool) -> list[Table]:
    columns = [Column("profile", "profile"), Column("payload_bytes", "bytes", "d")]
    snr_columns = [Column(f"{snr_db} dB", f"{snr_db} dB", ".1f") for snr_db in _SNRS_DB]
    lost = Table(
        "Percent of messages lost, heard 0.5 dB below --min-snr to allow for the modem",
        [*columns, Column("messages", "messages", "d"), *snr_columns],
    )
    cost = Table("Percent of capacity at --min-snr", [*columns, *snr_columns])
    for name in profile_names():
        for code in dict.fromkeys(map(Code.from_profile(name).variant, _VARIANTS)):
            most, budget = (40, 40_000) if quick else (400, 400_000)
            messages = min(most, max(2, budget // code.payload_bytes))
            row = {"profile": name, "payload_bytes": code.payload_bytes}
            payload_share = 8 * code.payload_bytes / (code.layers * code.info_bits)
            losses, costs = {}, {}
            for snr_db in _SNRS_DB:
                try:
                    rate = bits_per_symbol_at(code, snr_db) * payload_share
                except ValueError:  # too low for this code
                    continue
                key = f"{snr_db} dB"
                losses[key] = 100 * failures(code, snr_db, snr_db - 0.5, messages) / messages
                costs[key] = 100 * rate / Channel(snr_db).capacity()
            lost.add(**row, messages=messages, **losses)
            cost.add(**row, **costs)
    return [lost, cost]
