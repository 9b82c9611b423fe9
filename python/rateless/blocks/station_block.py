"""A station in a flowgraph.

GNU Radio allows no loop of streams, and two stations that hear each other are one. So the input
and the output belong to two blocks that share the station. PDUs come in by a third, since the
scheduler would serve a flood of them before the output.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._link import HeardBurst, SampleInput
from .._runtime import has_ended, take_pdus
from ..link.arq.pdu_sender import QUEUE_FULL
from ..link.config import LinkConfig
from ..link.events import Dropped, Event, Malformed, PduReceived, Status
from ..link.rate import tuning
from ..link.session.lifetime import Phase
from ..phy.clock import SampleClock
from ..phy.station import Station
from ..support.errors import BlockError, TransferError
from ..support.signals import Samples
from .base import Block, MessageBlock
from .codeword_pdu import ESSENTIAL
from .pmts import Pmt, make_dict, make_pdu, pdu_bytes, pdu_field
from .reports import ReportPorts
from .scheduler import SYSTEM, WORK_DONE, has_publisher, is_done

_TICK_MS = 5
_MOST_BUFFER_SAMPLES = 1 << 22
_OWN_TIME_GAP_S = 1.0
_WAKE = pmt.intern("wake")
_WARNINGS = {
    "dropped": "dropping PDUs: {reason}",
    "refusal": "the other station has a peer already",
    "other_link": "bursts with the link id {link_id} are heard",
    "other_duplex": "only one of the two stations takes turns",
    "other_release": "a station of another release is heard: use the same one at both ends",
    "bare_sender": "a `sender` block waits for feedback, which only a `receiver` block gives it",
}


class _InputOwner:
    """What the compiled input block calls, in its own thread."""

    def __init__(self, station: Station, output: Block) -> None:
        self.samples_heard = 0
        self.on_start = output.guarded(station.restart_clock, None)
        self.on_report = output.guarded(self._take_report, False)
        self.on_stop = output.guarded(station.stop_decoding, None)
        self._station, self._output = station, output

    def on_failure(self, reason: str) -> None:
        self._output.fail(BlockError(f"the transceiver's input: {reason}"))

    def _take_report(self, found: list[HeardBurst | dict[str, Any]], samples: int) -> bool:
        if has_ended(self._output.gateway):
            return False
        self._station.take_heard(found, samples)
        self.samples_heard += samples
        return True


class _BurstOutput(Block):
    """It also has the station's output ports, since it is the last of the three to end."""

    def __init__(
        self, config: LinkConfig, own_time: bool, listener: Callable[[Event], None]
    ) -> None:
        clock = SampleClock(config.sample_rate, _OWN_TIME_GAP_S if own_time else 0.0)
        self.station = Station(config, clock, self._on_event, in_step=own_time)
        super().__init__("transceiver", out_sig=[np.complex64])
        self.station.on_burst_due = lambda: self._post(_WAKE, pmt.PMT_T)
        self.station.on_failure = self.fail
        self.input_owner = _InputOwner(self.station, self)
        tick = 0 if own_time else int(config.sample_rate * _TICK_MS / 1000)
        self.sample_input = SampleInput(self.station.reader, tick, self.input_owner)
        if not own_time:
            # With room for all that is made ahead, Python runs once for each burst.
            ahead = config.sample_rate * (tuning.LEAD_S + 2 * config.burst_s)
            self.set_min_output_buffer(0, int(min(ahead, _MOST_BUFFER_SAMPLES)))
        self.pdu_input = _PduInput(self.station, self._on_event)
        self._add_input("wake", self._on_wake)
        self.message_port_register_in(pmt.intern("pdu_input"))
        self._add_output("ended")
        self._pdus, self._status = self._add_output("pdus"), self._add_output("status")
        self._reports = ReportPorts(self)
        self.set_msg_handler(SYSTEM, self._on_system)  # the scheduler's own would end us at once
        self.set_blkd_input_timer_value(_TICK_MS)
        self._listener = listener
        self._warned: set[str] = set()
        self._burst: Samples | None = None
        self._written = 0
        self._is_open = self._source_ended = self._has_failed = False

    def start(self) -> bool:
        self.drop_stale_done()
        self._is_open = self._source_ended = self._has_failed = False
        self._written = 0
        self.station.decoder.is_watched = self._reports.wants_layers
        return True

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        if not (self._is_open or self._source_ended):
            self._is_open = True
            self.station.open(has_publisher(self.pdu_input, "pdus"))
        if self._burst is None:
            self._burst = self.station.next_burst()
        if self._has_failed:
            return WORK_DONE
        if self._burst is not None:
            return self._write(self._burst, output_items[0])
        if has_ended(self.sample_input):
            self.station.stop_decoding()
            return WORK_DONE
        return WORK_DONE if self._source_ended and self.station.state().phase == Phase.CLOSED else 0

    def _write(self, burst: Samples, output: Samples) -> int:
        place = self.nitems_written(0)
        if not self._written:
            self.add_item_tag(0, place, pmt.intern("packet_len"), pmt.from_long(len(burst)))
            self.add_item_tag(0, place, pmt.intern("tx_sob"), pmt.PMT_T)
        count = min(len(output), len(burst) - self._written)
        output[:count] = burst[self._written : self._written + count]
        self._written += count
        if self._written == len(burst):
            self.add_item_tag(0, place + count - 1, pmt.intern("tx_eob"), pmt.PMT_T)
            self._burst, self._written = None, 0
        return count

    def _on_event(self, event: Event) -> None:
        self._listener(event)
        if isinstance(event, PduReceived):
            if self._is_watched(self._pdus):
                label = {"session": event.session, "one_way": event.one_way}
                self.message_port_pub(self._pdus, make_pdu(event.data, label))
        elif isinstance(event, Malformed):
            self.refuse(event.reason)
        elif isinstance(event, Status):
            self._publish_status(event)
        else:
            self._reports.publish(event)
        if isinstance(event, Dropped) and event.essential:
            self._has_failed = True  # stopping takes a while, and nothing later may be sent
            self.fail(TransferError(f"the transceiver dropped a part of a file: {event.reason}"))

    def _publish_status(self, event: Status) -> None:
        status = event.as_dict()
        if self._is_watched(self._status):
            self.message_port_pub(self._status, make_dict(status))
        elif status.get("remedy") == "behind" and "behind" not in self._warned:
            self._warned.add("behind")
            self._log.warn("this computer decodes more slowly than the bursts come")
        elif (name := status["event"]) in _WARNINGS and name not in self._warned:
            self._warned.add(name)
            self._log.warn(_WARNINGS[name].format(**status) + "; `status` would tell of more")

    def _on_wake(self, _: Pmt) -> None:
        """A message is what ends the scheduler's wait for a source that had nothing."""

    def _on_system(self, message: Pmt) -> None:
        if is_done(message):
            self._source_ended = True
            self.station.close()


class _PduInput(MessageBlock):
    def __init__(self, station: Station, report: Callable[[Event], None]) -> None:
        super().__init__("transceiver_pdus", "pdus")
        self.message_port_register_in(pmt.intern("ended"))
        self._add_output("done")
        self._station, self._report = station, report

    def start(self) -> bool:
        self.drop_stale_done()
        return True

    def _on_message(self, pdu: Pmt) -> None:
        try:
            data = pdu_bytes(pdu)
        except ValueError as error:
            self.refuse(error)
            return
        if not self._station.send(data, bool(pdu_field(pdu, ESSENTIAL))):
            # One at a time, a flood would come faster than it could be turned away.
            flood, has_essential = take_pdus(self.gateway, self._port, ESSENTIAL)
            if flood:
                self._report(Dropped(tuple(flood), QUEUE_FULL, has_essential))


class StationBlock(gr.hier_block2):
    """With `own_time`, the samples heard set the clock, and none is taken before the last are
    decoded. `listener` is given every event, in any thread, and must not wait."""

    def __init__(
        self,
        config: LinkConfig,
        own_time: bool = False,
        listener: Callable[[Event], None] = lambda event: None,
    ) -> None:
        self._output = output = _BurstOutput(config, own_time, listener)
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("rateless_transceiver", stream, stream)
        self.connect(self, output.sample_input)
        self.connect(output, self)
        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", output.pdu_input, "pdus")
        # These two carry only the scheduler's "done", so that each block ends with the other.
        self.msg_connect(output.pdu_input, "done", output, "pdu_input")
        self.msg_connect(output, "ended", output.pdu_input, "ended")
        for port in ("pdus", "status", "stats", "layers"):
            self.message_port_register_hier_out(port)
            self.msg_connect(output, port, self, port)

    def malformed_count(self) -> int:
        return self._output.malformed_count() + self._output.pdu_input.malformed_count()


def station_of(block: StationBlock) -> Station:
    """For the commands. It is no method, since `transceiver`'s methods are public."""
    return block._output.station


def pace_of(block: StationBlock) -> tuple[int, int]:
    """The samples that the station has finished with, and those that it has decided to send."""
    return block._output.input_owner.samples_heard, station_of(block).state().samples_sent
