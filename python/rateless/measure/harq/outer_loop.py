"""Outer loop link adaptation: an offset to the reported SNR, stepped by ACKs and NACKs.

The loop needs seconds of air time, which is too much to decode. So it runs on the link model, and
leaves a record from which single code blocks are then sent in earnest.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...channel.model import Channel
from ...channel.moving import PERIOD_SUBFRAMES, ROUND_TRIP_SUBFRAMES, MovingChannel
from . import reports
from .link_model import Floats, symbols_needed
from .process import INFO_BITS
from .qam import ORDERS

Indices = NDArray[np.intp]

_TARGETS = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95)
_STEP_DB = 0.1  # an ACK's step up and a NACK's step down, together; larger ones did worse
_CAUTIONS = (0.5, 1.0, 1.5)
_EXTRAS = (0.01, 0.03, 0.1)
_EXTRA_GROWTH = 2.0  # from one retransmission to the next
_MAX_OFFSET_DB = 8.0
# A failure wastes the whole code block, so the last transmission allows for a forecast that is
# this many deviations too high, and has at least this extra.
_LAST_CAUTION = 1.0
_LAST_EXTRA = 0.3

# With four redundancy versions, retransmissions repeat more and more bits, and a repeat is worth
# less the more its bit already told. So each loses this times the code rate that its SNR bears.
# These fit the real decoder.
_REPEAT_LOSSES = (0.0, 0.1, 0.3, 0.5)

_SETTLING_SUBFRAMES = 512
_TUNING_LINKS = 8
_RECORDED_LINKS = 64
_LOWEST_DB, _HIGHEST_DB, _GRID_DB = -40.0, 30.0, 0.05


class LoopSettings(NamedTuple):
    """Each is an array, with a value for each link."""

    target: Floats  # the share of first transmissions that should fail
    caution: Floats  # the modulation suits an SNR this many deviations under the aim
    extra: Floats  # the share of a code block that a retransmission adds to what seems missing


class Observed(NamedTuple):
    """The truth, and the sender's view before a subframe and once its ACK is in."""

    snrs_db: Floats
    forecast: reports.SnrEstimate
    hindsight: reports.SnrEstimate


class SenderView(NamedTuple):
    """What the sender has to go on for one subframe."""

    forecast_db: Floats
    error_db: float
    offset_db: Floats


class LoopRecord(NamedTuple):
    """What the loop did, with a row for each subframe and a column for each link."""

    observed: Observed
    settings: LoopSettings
    offsets_db: Floats
    started: Floats  # code blocks, for each symbol of the subframe
    first_failed: NDArray[np.bool_]
    delivered: Floats  # code blocks, for each link


def share_carried(
    earlier: Indices, symbols: Floats, order_index: Indices, snr_db: Floats
) -> Floats:
    """By the link model, a code block decodes once these add up to 1."""
    needed = _needs()[order_index, _grid_index(snr_db)]
    code_rate = INFO_BITS / (needed * np.take(ORDERS, order_index))
    worth = 1 - np.take(_REPEAT_LOSSES, earlier, mode="clip") * code_rate
    return np.asarray(worth * symbols / needed)


def next_transmission(
    earlier: Indices, last: int, believed: Floats, view: SenderView, settings: LoopSettings
) -> tuple[Indices, Floats]:
    """An index into ORDERS and a length, after `earlier` transmissions that all failed.

    `believed` is the share that they should have carried.
    """
    is_last = earlier == last
    aim_db = view.forecast_db + np.where(is_last, -_LAST_CAUTION * view.error_db, view.offset_db)
    extra = np.minimum(settings.extra * (earlier > 0) * _EXTRA_GROWTH ** (earlier - 1), 1)
    share = np.maximum(1 - believed, 0) + np.maximum(extra, is_last * _LAST_EXTRA)
    order_index = _best_orders()[_grid_index(aim_db - settings.caution * view.error_db)]
    return order_index, np.ceil(share * _needs()[order_index, _grid_index(aim_db)])


@functools.lru_cache(maxsize=4)
def tuned_record(channel: Channel, transmissions: int) -> LoopRecord:
    """The record of the settings that deliver the most on this channel."""
    observed = observe(channel, np.random.default_rng(0), _RECORDED_LINKS)
    candidates = np.array(list(itertools.product(_TARGETS, _CAUTIONS, _EXTRAS)))
    links = np.tile(np.arange(_TUNING_LINKS), len(candidates))
    every = LoopSettings(*np.repeat(candidates, _TUNING_LINKS, axis=0).T)
    delivered = run_loop(observed, links, every, transmissions).delivered
    best = candidates[delivered.reshape(len(candidates), -1).sum(axis=1).argmax()]
    settings = LoopSettings(*np.tile(best, (_RECORDED_LINKS, 1)).T)
    return run_loop(observed, np.arange(_RECORDED_LINKS), settings, transmissions)


def observe(channel: Channel, rng: np.random.Generator, links: int) -> Observed:
    snrs_db = np.full((PERIOD_SUBFRAMES, links), channel.snr_db)
    if isinstance(channel, MovingChannel):
        snrs_db = channel.histories_db(rng, links)
    reported = reports.report(snrs_db, rng)
    forecast, hindsight = (
        reports.estimate(snrs_db, reported, after) for after in (0, ROUND_TRIP_SUBFRAMES)
    )
    return Observed(snrs_db, forecast, hindsight)


def run_loop(
    observed: Observed, links: Indices, settings: LoopSettings, transmissions: int
) -> LoopRecord:
    """Fill every subframe of these columns of `observed`: retransmissions, then new blocks."""
    earlier = np.arange(transmissions)[:, None]
    # For each HARQ process, and each count of earlier transmissions: the code blocks that are
    # still undecoded, the share that has arrived of each, and what the sender believes that to be.
    processes = np.zeros((ROUND_TRIP_SUBFRAMES, 3, transmissions, len(links)))
    offsets_db, started = np.zeros((2, PERIOD_SUBFRAMES, len(links)))
    failed = np.zeros(offsets_db.shape, np.bool_)
    offset_db, backlog, delivered = np.zeros((3, len(links)))
    for time in range(-_SETTLING_SUBFRAMES, PERIOD_SUBFRAMES):
        if time >= ROUND_TRIP_SUBFRAMES - _SETTLING_SUBFRAMES:
            # The steps cancel when failures are the target's share.
            offset_db += _STEP_DB * (settings.target - failed[time - ROUND_TRIP_SUBFRAMES])
            offset_db = np.clip(offset_db, -_MAX_OFFSET_DB, _MAX_OFFSET_DB)
        process = processes[time % ROUND_TRIP_SUBFRAMES]
        blocks, arrived, believed = process
        view = SenderView(observed.forecast.db[time, links], observed.forecast.error_db, offset_db)
        order, symbols = next_transmission(earlier, transmissions - 1, believed, view, settings)
        backlog += (blocks * symbols).sum(axis=0) - 1
        blocks[0] = np.maximum(-backlog, 0) / symbols[0]
        backlog = np.maximum(backlog, 0)

        arrived += share_carried(earlier, symbols, order, observed.snrs_db[time, links])
        believed += share_carried(earlier, symbols, order, observed.hindsight.db[time, links])
        offsets_db[time], started[time], failed[time] = offset_db, blocks[0], arrived[0] < 1
        delivered += (time >= 0) * (blocks * (arrived >= 1)).sum(axis=0)
        blocks *= arrived < 1
        process[:, 1:] = process[:, :-1]
        process[:, 0] = 0
    return LoopRecord(observed, settings, offsets_db, started, failed, delivered)


def _grid_index(snr_db: Floats) -> Indices:
    steps = (np.clip(snr_db, _LOWEST_DB, _HIGHEST_DB) - _LOWEST_DB) / _GRID_DB
    return np.asarray(steps + 0.5).astype(np.intp)


@functools.cache
def _needs() -> Floats:
    """The symbols that a code block needs, for each of ORDERS and each SNR of the grid."""
    grid_db = np.arange(_LOWEST_DB, _HIGHEST_DB + _GRID_DB, _GRID_DB)
    snrs: Floats = 10.0 ** (grid_db[:, None] / 10)
    return np.array([symbols_needed(snrs, 2**30, order) for order in ORDERS])


@functools.cache
def _best_orders() -> Indices:
    return np.asarray(_needs().argmin(axis=0))
