"""A station in a flowgraph.

GNU Radio allows no loop of streams, and two stations that hear each other are one. So the input
and the output belong to two blocks, an ear and a mouth, which share the station under a lock. PDUs
come in by a third, since the scheduler would serve a flood of them before the mouth's output.
"""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._runtime import discard_pdus, has_ended
from ..link.pdu_sender import QUEUE_FULL
from ..link.station import Station, StationSettings
from ..support.signals import Samples
from .base import Block, MessageBlock
from .codeword_pdu import ESSENTIAL
from .packet_input import Reporting
from .pmts import Pmt, make_dict, make_pdu, pdu_bytes, pdu_field
from .scheduler import SYSTEM, WORK_DONE, has_publisher, is_done

_TICK_MS = 5
_MOST_HEARD = 1 << 14  # at once, so that a burst's end is noticed in good time
_BEHIND_S = 0.15
_LINGER_S = 1.0
_OPEN_PEER_S = 10.0
_WAKE = pmt.intern("wake")
_WARNINGS = {
    "dropped": "dropping PDUs: {reason}",
    "refusal": "the other station has a peer already",
    "other_link": "bursts with the link id {link_id} are heard",
    "other_duplex": "only one of the two stations takes turns",
}


class _Clock:
    """Follows the samples heard. Unless they are the air's `own_time`, it runs in their gaps."""

    def __init__(self, sample_rate: float, own_time: bool) -> None:
        self.samples = 0
        self._sample_rate, self._own_time = sample_rate, own_time
        self._now, self._read_at = 0.0, time.monotonic()

    def restart(self) -> None:
        self._read_at = time.monotonic()

    def __call__(self) -> float:
        before, self._read_at = self._read_at, time.monotonic()
        elapsed = 0.0 if self._own_time else self._read_at - before
        self._now = max(self._now + elapsed, self.samples / self._sample_rate)
        return self._now


class _Ear(Reporting):
    def __init__(self, settings: StationSettings, own_time: bool) -> None:
        self.station = Station(settings, self)
        super().__init__("transceiver_ear")
        self.lock = threading.RLock()
        self.clock = _Clock(settings.sample_rate, own_time)
        self.mouth, self.inlet = _Mouth(self), _Inlet(self)
        self._pdus, self._status = self._add_output("pdus"), self._add_output("status")
        self.digested = 0
        self._warned: set[str] = set()
        self._own_time = own_time
        self._lag = self._left_at = 0.0

    def start(self) -> bool:
        self.clock.restart()
        return True

    def stop(self) -> bool:
        with self.lock:
            self.station.receiver.window.workers.close()
        return True

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        if has_ended(self.mouth.gateway):
            return WORK_DONE
        samples, began = input_items[0][:_MOST_HEARD], time.monotonic()
        with self.lock:
            self.clock.samples += len(samples)
            self.station.hear(samples, self.clock())
            self.consume_each(len(samples))
            self.mouth.prepare()
            self.digested = self.clock.samples
        if not self._own_time:
            self._note_lag(began, len(samples))
        return 0

    def receive(self, pdu: bytes, session: int, one_way: bool) -> None:
        self.message_port_pub(self._pdus, make_pdu(pdu, {"session": session, "one_way": one_way}))

    def tell(self, status: dict[str, Any]) -> None:
        event = status["event"]
        if event in _WARNINGS and event not in self._warned and not self._is_watched(self._status):
            self._warned.add(event)
            self._log.warn(_WARNINGS[event].format(**status) + "; `status` would tell of more")
        self.message_port_pub(self._status, make_dict(status))

    def _note_lag(self, began: float, count: int) -> None:
        """A receiver that takes longer over samples than they lasted would overflow its radio."""
        lasted = max(count / self.station.settings.sample_rate, began - self._left_at)
        self._left_at = time.monotonic()
        self._lag = min(max(0.0, self._lag + self._left_at - began - lasted), 4 * _BEHIND_S)
        self.station.receiver.window.behind = self._lag > _BEHIND_S


class _Mouth(Block):
    def __init__(self, ear: _Ear) -> None:
        super().__init__("transceiver_mouth", out_sig=[np.complex64])
        self._add_input("wake", self._on_wake)
        self._add_output("ended")
        self.set_msg_handler(SYSTEM, self._on_system)  # the scheduler's own would end us at once
        self.set_blkd_input_timer_value(_TICK_MS)
        self._ended = False
        self._ear = ear
        self._bursts: deque[Samples] = deque()
        self._written = 0  # of the first
        self._source_ended = False
        self._has_source: bool | None = None
        self._busy_at = 0.0

    def start(self) -> bool:
        while self._ended and not self.empty_p(SYSTEM):  # left over from the last run's end
            self.delete_head_nowait(SYSTEM)
        self._ended = self._source_ended = False
        self._written, self._has_source = 0, None
        return True

    def prepare(self) -> None:
        """Make the next burst, unless the radio has yet to take the last. It needs the lock."""
        while sum(map(len, self._bursts)) - self._written < 2 * _MOST_HEARD:
            if (burst := self._ear.station.speak(self._ear.clock())) is None:
                break
            self._bursts.append(burst)
            self._post(_WAKE, pmt.PMT_T)

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        if self._has_source is None:
            self._has_source = has_publisher(self._ear.inlet, "pdus")
        if not self._bursts:
            with self._ear.lock:
                self._ear.station.set_open(self._has_source and not self._source_ended)
                self.prepare()
                self._ended = not self._bursts and self._is_finished()
            if not self._bursts:
                return WORK_DONE if self._ended else 0
        output, burst, place = output_items[0], self._bursts[0], self.nitems_written(0)
        if not self._written:
            self.add_item_tag(0, place, pmt.intern("packet_len"), pmt.from_long(len(burst)))
            self.add_item_tag(0, place, pmt.intern("tx_sob"), pmt.PMT_T)
        count = min(len(output), len(burst) - self._written)
        output[:count] = burst[self._written : self._written + count]
        if self._written + count < len(burst):
            self._written += count
        else:
            self.add_item_tag(0, place + count - 1, pmt.intern("tx_eob"), pmt.PMT_T)
            self._written = 0
            self._bursts.popleft()
        return count

    def _is_finished(self) -> bool:
        """Once our source has ended, stay for as long as the peer might need an answer."""
        station, now = self._ear.station, self._ear.clock()
        if has_ended(self._ear.gateway):
            return True
        if not (self._source_ended and station.is_idle(now)):
            return False
        if station.peer_is_open and now - station.air_time.busy_until < _OPEN_PEER_S:
            return False
        return now - station.asked_at > max(_LINGER_S, 3 * station.pairing.round_trip.patience)

    def _on_wake(self, _: Pmt) -> None:
        """A message is what ends the scheduler's wait for a source that had nothing."""

    def _on_system(self, message: Pmt) -> None:
        self._source_ended |= is_done(message)


class _Inlet(MessageBlock):
    def __init__(self, ear: _Ear) -> None:
        super().__init__("transceiver_inlet", "pdus")
        self.message_port_register_in(pmt.intern("ended"))
        self._wake = self._add_output("wake")
        self._has_ended = False
        self._ear = ear

    def start(self) -> bool:
        # The end of the last run came back to us after our own, and must not end this one.
        while self._has_ended and not self.empty_p(SYSTEM):
            self.delete_head_nowait(SYSTEM)
        return True

    def stop(self) -> bool:
        self._has_ended = has_ended(self.gateway)
        return True

    def _on_message(self, pdu: Pmt) -> None:
        try:
            data = pdu_bytes(pdu)
        except ValueError as error:
            self.refuse(error)
            return
        ear, essential = self._ear, bool(pdu_field(pdu, ESSENTIAL))
        with ear.lock:
            was_idle = ear.station.sender.idle
            if not ear.station.send(data, ear.clock(), essential):
                # One at a time, a flood would come faster than it could be turned away.
                count, size = discard_pdus(self.gateway, self._port)
                if count:
                    ear.tell(
                        {"event": "dropped", "pdus": count, "bytes": size, "reason": QUEUE_FULL}
                    )
        if was_idle:
            self.message_port_pub(self._wake, pmt.PMT_T)


class StationBlock(gr.hier_block2):
    """With `own_time`, the only clock is the count of samples heard."""

    def __init__(self, settings: StationSettings, own_time: bool = False) -> None:
        self._ear = ear = _Ear(settings, own_time)
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("rateless_transceiver", stream, stream)
        self.connect(self, ear)
        self.connect(ear.mouth, self)
        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", ear.inlet, "pdus")
        self.msg_connect(ear.inlet, "wake", ear.mouth, "wake")
        self.msg_connect(ear.mouth, "ended", ear.inlet, "ended")  # it carries only "done"
        for port in ("pdus", "status", "stats", "layers"):
            self.message_port_register_hier_out(port)
            self.msg_connect(ear, port, self, port)

    def malformed_count(self) -> int:
        return self._ear.malformed_count() + self._ear.inlet.malformed_count()

    @contextlib.contextmanager
    def _locked(self) -> Iterator[tuple[Station, float]]:
        """For the commands: the station and its time."""
        with self._ear.lock:
            yield self._ear.station, self._ear.clock()

    def _pace(self) -> tuple[int, int]:
        """The samples digested, and those made."""
        return self._ear.digested, self._ear.station.air_time.samples
