"""One end of a radio link: some traffic, a transceiver or a one-way sender, and a radio."""

import contextlib
import dataclasses
import functools
import math
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pmt
from gnuradio import blocks, gr

from ..blocks.burst_modulator import burst_modulator
from ..blocks.callback_sink import CallbackSink
from ..blocks.codeword_pdu import BROADCAST_NUMBER, ENDS_BURST
from ..blocks.feeder import Feeder
from ..blocks.pmts import Pmt, make_pdu
from ..blocks.sender import sender
from ..blocks.station_block import StationBlock, pace_of, station_of
from ..link import events
from ..link.config import LinkConfig
from ..link.session.pairing import PeerState
from ..link.wire.control import Service
from ..phy.station import Station
from ..radio.air_client import Pace
from ..radio.radio import Radio
from ..support.errors import TransferError
from ..transfer.records import is_record
from ..transfer.traffic import NumberedPayload, Traffic, join_clauses
from .driver import drive
from .meters import Meters

_ONE_WAY_BURST_SYMBOLS = 1 << 17
# An end that is done stays this long for its last report to be acknowledged.
_LAST_REPORT_SECONDS = 5.0


@dataclass(frozen=True)
class Timeouts:
    """Seconds without progress, and without a start, after which to give up."""

    timeout: float = math.inf
    wait: float = math.inf


def _as_pdu(item: bytes | NumberedPayload | None) -> Pmt | None:
    if isinstance(item, NumberedPayload):
        return make_pdu(item.payload, {BROADCAST_NUMBER: item.number, ENDS_BURST: item.ends_burst})
    return None if item is None else make_pdu(item)


class Endpoint:
    """With `min_snr_db` it only sends. With a radio that cannot transmit it only listens.

    The link's events wait in a queue, and the thread that calls `run` hands them to the traffic.
    """

    def __init__(
        self, radio: Radio, config: LinkConfig, traffic: Traffic, min_snr_db: float | None = None
    ) -> None:
        service = Service(traffic.gives, traffic.takes)
        self.meters = Meters(radio.sample_rate, service, listening=radio.source is not None)
        self.traffic = traffic
        self._radio = radio
        self._graph = gr.top_block("endpoint")
        self._events: queue.SimpleQueue[events.Event] = queue.SimpleQueue()
        self._station: Station | None = None
        self._began_at = self._progressed_at = time.monotonic()
        self._concluded_at = math.inf
        self._progress: object = None
        self._is_stalled = self._is_closed = False
        if min_snr_db is None:
            link = self._connect_station(dataclasses.replace(config, service=service))
        else:
            link = self._connect_one_way_sender(config, min_snr_db)
        feeder = Feeder(map(_as_pdu, traffic.pdus()), traffic.limit)
        self._graph.msg_connect(feeder, "pdus", link, "pdus")
        self._graph.msg_connect(link, "status", feeder, "status")

    @property
    def seconds(self) -> float:
        """From the start, or from the first burst heard if only receiving, to the conclusion."""
        start = self._began_at if self.traffic.sent() else self.meters.first_burst_time
        return max(0.0, min(time.monotonic(), self._concluded_at) - start)

    def run(self, timeouts: Timeouts, show: Callable[[], None] = lambda: None) -> None:
        def is_finished(ended: bool) -> bool:
            self._take_events(0.0)
            with self.traffic.changed:
                if not self._is_concluded:
                    self._read_meters()
                    self._watch_transfer(ended, timeouts)
                show()
                return self._is_concluded and (ended or self._may_leave())

        try:
            drive(self._graph, is_finished, self._take_events)
            self._radio.finish()
        except KeyboardInterrupt:
            if not self._is_concluded:
                raise
        self.traffic.finish()

    @property
    def _is_concluded(self) -> bool:
        return self._concluded_at < math.inf

    def _connect_station(self, config: LinkConfig) -> StationBlock:
        radio = self._radio
        config = dataclasses.replace(
            config, sample_rate=radio.sample_rate, listen_only=not radio.transmitter
        )
        link = StationBlock(config, radio.own_time, self._events.put)
        self._station = station_of(link)
        transmitter = radio.transmitter or [blocks.null_sink(gr.sizeof_gr_complex)]
        self._graph.connect(radio.source, link, *transmitter)
        if radio.recorder is not None:
            self._graph.connect(radio.source, radio.recorder)
        radio.keep_pace_with(Pace(functools.partial(pace_of, link), self._station.leave_step))
        return link

    def _connect_one_way_sender(self, config: LinkConfig, min_snr_db: float) -> Any:
        def on_status(message: Pmt) -> None:
            status = pmt.to_python(message)
            names = (field.name for field in dataclasses.fields(events.MessageEnded))
            self._events.put(events.MessageEnded(*(status[name] for name in names)))

        link = sender(config.code, min_snr_db=min_snr_db)
        self._modulator = burst_modulator(config.link_id, _ONE_WAY_BURST_SYMBOLS)
        self._graph.connect(link, self._modulator, *self._radio.transmitter)
        self._graph.msg_connect(link, "status", CallbackSink(on_status), "in")
        return link

    def _take_events(self, seconds: float) -> None:
        """Those that are waiting, and those that come within this time."""
        until, waiting = time.monotonic() + seconds, self._events.qsize()
        with contextlib.suppress(queue.Empty):
            while (left := until - time.monotonic()) > 0 or waiting > 0:
                event, waiting = self._events.get(timeout=max(left, 0.0)), waiting - 1
                with self.traffic.changed:
                    self._take_event(event)
                    self.traffic.changed.notify_all()

    def _take_event(self, event: events.Event) -> None:
        traffic = self.traffic
        if isinstance(event, events.Status):
            self.meters.note(status := event.as_dict())
            if status["event"] == events.Delivered.name:
                traffic.note_delivered(status["pdus"], status["bytes"])
            elif status["event"] == events.Dropped.name:
                traffic.note_dropped(status["pdus"], status["bytes"], status["reason"])
        match event:
            case events.PduReceived(data=data, one_way=one_way):
                traffic.hear(data, one_way or not self._radio.transmitter)
                awaits_records = traffic.takes in ("file", "stream") and not traffic.received()
                self.meters.hears_sender_block = awaits_records and one_way and not is_record(data)
            case events.MessageDecoded(payload=payload, symbols=symbols):
                self.meters.received.add(len(payload), symbols)
            case events.Malformed():
                self.meters.refusals += 1
            case events.NewPeer():
                traffic.note_new_peer()
            case events.Refusal() if traffic.gives != "ip":  # a tunnel waits for its turn
                other_end = "sender" if traffic.gives == "nothing" else "receiver"
                raise TransferError(
                    f"the {other_end} is linked to another station; "
                    "to share its band, choose another --link-id at both ends"
                )
            case events.Stalled():
                self._is_stalled = True
            case events.Closed():
                self._is_closed = True

    def _read_meters(self) -> None:
        meters = self.meters
        if self._station:
            state = self._station.state()
            meters.samples_sent, meters.air_seconds = state.samples_sent, state.air_seconds
            meters.capacity = state.peer_capacity
        else:
            with contextlib.suppress(RuntimeError):  # a block that has stopped counts nothing
                meters.samples_sent = max(meters.samples_sent, self._modulator.nitems_written(0))

    def _watch_transfer(self, ended: bool, timeouts: Timeouts) -> None:
        """Conclude it, or raise if it has failed."""
        traffic = self.traffic
        is_concluded = traffic.is_concluded(ended)
        if self._station:
            self._station.poll()  # a radio that has stalled calls no block
            self._station.pause(traffic.is_full and not is_concluded)
        if is_concluded:
            self._concluded_at = time.monotonic()
            self._expect_progress(_LAST_REPORT_SECONDS)
            return
        is_under_way = bool(traffic.sent() or traffic.received())
        limit = timeouts.timeout if is_under_way else timeouts.wait
        # A one-way sender hears nothing, so only its radio can stall.
        count = traffic.new_bytes if self._station else self.meters.samples_sent
        progress = count, is_under_way, self.meters.hears_sender_block
        if progress != self._progress or traffic.is_waiting or traffic.is_full:
            self._progress, self._progressed_at = progress, time.monotonic()
            self._expect_progress(limit)
        if ended and not traffic.is_full:
            raise self._failure("the samples ended")
        if self._has_timed_out(limit):
            raise self._failure(
                f"{'no progress for' if is_under_way else 'gave up after'} {limit:g} s"
            )

    def _expect_progress(self, within: float) -> None:
        self._is_stalled = False
        if self._station:
            listens = self.traffic.takes != "nothing" and not self._is_concluded
            self._station.expect_progress(within, listens and not self.meters.hears_sender_block)

    def _has_timed_out(self, limit: float) -> bool:
        is_late = time.monotonic() - self._progressed_at > limit
        if self._is_stalled and self._radio.is_recording and not is_late:
            self._expect_progress(limit)  # a silence within a recording costs the user no time
        return self._is_stalled if self._station else is_late

    def _failure(self, what: str) -> TransferError:
        traffic, meters = self.traffic, self.meters
        if meters.hears_sender_block:
            trouble = "no file arrived"  # the hint says why
        elif traffic.sent() and self._station and meters.snr_db is None:
            trouble = "the receiver never answered (if it cannot transmit, use --min-snr)"
        else:
            trouble = traffic.trouble() or meters.describe_silence()
        return TransferError(join_clauses(f"{what}: {trouble}", meters.hint(final=True)))

    def _may_leave(self) -> bool:
        if self._station is None:
            return False  # a one-way flowgraph ends by itself, with its last sample
        if self._station.state().peer == PeerState.NONE:
            return True
        if not self.traffic.is_owing:
            self._station.close()
        return self._is_closed or self._is_stalled
