"""One end of a radio link: some traffic, a transceiver or a one-way sender, and a radio."""

import contextlib
import dataclasses
import math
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
from ..blocks.pmts import Pmt, make_pdu, pdu_bytes, pdu_field
from ..blocks.sender import sender
from ..blocks.station_block import StationBlock
from ..link.station import StationSettings
from ..radio.radio import Radio
from ..support.errors import TransferError
from ..transfer.records import is_record
from ..transfer.traffic import NumberedPayload, Traffic, join_clauses
from .driver import drive
from .meters import Meters

_ONE_WAY_BURST_SYMBOLS = 1 << 17
# An end that is done stays for its last word to be acknowledged, unless the peer falls silent.
_SILENT_SECONDS, _SILENT_WAITS = 3.0, 6


@dataclass(frozen=True)
class Patience:
    """Seconds without progress, and without a start, after which to give up."""

    timeout: float = math.inf
    wait: float = math.inf


def _as_pdu(item: bytes | NumberedPayload | None) -> Pmt | None:
    if isinstance(item, NumberedPayload):
        return make_pdu(item.payload, {BROADCAST_NUMBER: item.number, ENDS_BURST: item.ends_burst})
    return None if item is None else make_pdu(item)


class Endpoint:
    """With `min_snr_db` it only sends. With a radio that cannot transmit it only listens."""

    def __init__(
        self,
        radio: Radio,
        settings: StationSettings,
        traffic: Traffic,
        min_snr_db: float | None = None,
    ) -> None:
        self.meters = Meters(radio.sample_rate, listening=radio.source is not None)
        self.traffic = traffic
        self._radio = radio
        self._graph = gr.top_block("endpoint")
        self._link: StationBlock | None = None
        self._began = self._progressed = time.monotonic()
        self._concluded = math.inf
        self._mark: object = None
        self._said_again = False
        feeder = Feeder(map(_as_pdu, traffic.pdus()), traffic.limit)
        if min_snr_db is None:
            link = self._connect_station(settings)
        else:
            link = sender(settings.code, min_snr_db=min_snr_db)
            self._modulator = burst_modulator(settings.link_id, _ONE_WAY_BURST_SYMBOLS)
            self._graph.connect(link, self._modulator, *radio.transmitter)
        self._graph.msg_connect(feeder, "pdus", link, "pdus")
        self._graph.msg_connect(link, "status", feeder, "status")
        self._watch(link, "status", self._on_status)

    @property
    def seconds(self) -> float:
        """From the start, or from the first burst heard if only receiving, to the conclusion."""
        start = self._began if self.traffic.sent() else self.meters.first_burst_time
        return max(0.0, min(time.monotonic(), self._concluded) - start)

    def run(self, patience: Patience, show: Callable[[], None] = lambda: None) -> None:
        def is_finished(ended: bool) -> bool:
            self._read_meters()
            with self.traffic.changed:
                if self._concluded == math.inf and self.traffic.is_concluded(ended):
                    self._concluded = time.monotonic()
                if self._concluded == math.inf and not self.traffic.is_full:
                    self._check(ended, patience)
                show()
            return self._concluded < math.inf and (ended or self._may_leave(patience))

        try:
            drive(self._graph, is_finished)
            self._radio.finish()
        except KeyboardInterrupt:
            if self._concluded == math.inf:
                raise
        self.traffic.finish()

    def _connect_station(self, settings: StationSettings) -> StationBlock:
        radio = self._radio
        settings = dataclasses.replace(
            settings, sample_rate=radio.sample_rate, mute=not radio.transmitter
        )
        link = self._link = StationBlock(settings, radio.own_time)
        transmitter = radio.transmitter or [blocks.null_sink(gr.sizeof_gr_complex)]
        self._graph.connect(radio.source, link, *transmitter)
        if radio.recorder is not None:
            self._graph.connect(radio.source, radio.recorder)
        radio.keep_pace_with(link._pace)
        self._watch(link, "pdus", self._on_pdu)
        self._watch(link, "stats", self._on_stats)
        return link

    def _watch(self, block: Any, port: str, handler: Callable[[Pmt], None]) -> None:
        def locked(message: Pmt) -> None:
            with self.traffic.changed:
                handler(message)
                self.traffic.changed.notify_all()

        self._graph.msg_connect(block, port, CallbackSink(locked), "in")

    def _on_pdu(self, pdu: Pmt) -> None:
        payload, one_way, traffic = pdu_bytes(pdu), bool(pdu_field(pdu, "one_way")), self.traffic
        traffic.hear(payload, one_way or not self._radio.transmitter)
        awaits_records = traffic.takes in ("file", "stream") and not traffic.received()
        self.meters.hears_sender_block = awaits_records and one_way and not is_record(payload)

    def _on_stats(self, message: Pmt) -> None:
        stats = pmt.to_python(message)
        self.meters.received.add(stats["payload_bytes"], stats["symbols"])

    def _on_status(self, message: Pmt) -> None:
        status = pmt.to_python(message)
        if "event" not in status:  # a one-way sender's
            status |= {"event": "delivered", "pdus": 1, "bytes": status["payload_bytes"]}
        self.meters.note(status)
        event, traffic = status["event"], self.traffic
        if event == "delivered":
            traffic.note_delivered(status["pdus"], status["bytes"])
        elif event == "dropped":
            traffic.note_dropped(status["pdus"], status["bytes"], status["reason"])
        elif event == "new_peer":
            traffic.note_new_peer()
        elif event == "refusal" and traffic.gives != "ip":  # a tunnel waits for its turn
            other_end = "sender" if traffic.gives == "nothing" else "receiver"
            raise TransferError(
                f"the {other_end} is linked to another station; "
                "to share its band, choose another --link-id at both ends"
            )

    def _read_meters(self) -> None:
        meters = self.meters
        if self._link is None:
            with contextlib.suppress(RuntimeError):  # a block that has stopped counts nothing
                meters.samples_sent = max(meters.samples_sent, self._modulator.nitems_written(0))
            mark: object = meters.samples_sent
        else:
            meters.refusals = self._link.malformed_count()
            with self._link._locked() as (station, now):
                meters.samples_sent = station.air_time.samples
                if self._concluded == math.inf:
                    meters.air_seconds, meters.capacity = station.air_time.so_far(now)
                station.receiver.window.paused = self.traffic.is_full
                mark = station.progress_at
            if meters.hears_sender_block:
                mark = self._mark
            elif self.traffic.gives == "stream":  # a receiver with a slow reader only answers
                mark = mark, meters.last_burst_time
        if mark != self._mark or self.traffic.is_waiting or self.traffic.is_full:
            self._mark, self._progressed = mark, time.monotonic()

    def _check(self, ended: bool, patience: Patience) -> None:
        now = time.monotonic()
        is_under_way = self.traffic.sent() or self.traffic.received()
        if ended:
            what = "the samples ended"
        elif is_under_way and now - self._progressed > patience.timeout:
            what = f"no progress for {patience.timeout:g} s"
        elif not is_under_way and now - self._progressed > patience.wait:
            what = f"gave up after {patience.wait:g} s"
        else:
            return
        trouble = f"{what}: {self._trouble()}"
        raise TransferError(join_clauses(trouble, self.meters.hint(final=True)))

    def _trouble(self) -> str:
        traffic, meters = self.traffic, self.meters
        if meters.hears_sender_block:
            return "no file arrived"  # the hint says why
        if traffic.sent() and self._link is not None and meters.snr_db is None:
            return "the receiver never answered (if it cannot transmit, use --min-snr)"
        return traffic.trouble() or meters.describe_silence()

    def _may_leave(self, patience: Patience) -> bool:
        if self._link is None:
            return False  # a one-way flowgraph ends by itself, with its last sample
        with self._link._locked() as (station, now):
            pairing = station.pairing
            if pairing.peer is None:
                return True
            if station.is_idle(now) and not self.traffic.is_owing:
                if self._said_again:
                    return True
                # The peer would wait long for a last acknowledgement that was lost.
                pairing.answer_due = self._said_again = True
            silent_for = time.monotonic() - self.meters.last_burst_time
            limit = max(_SILENT_SECONDS, _SILENT_WAITS * pairing.round_trip.patience)
        return silent_for > limit or time.monotonic() - self._concluded > patience.timeout
