"""One end of a radio link: the link's blocks, the modem and a radio, driven from a plain loop."""

import contextlib
import queue
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pmt
from gnuradio import gr

from ..blocks.base import Pmt, pdu_bytes
from ..blocks.burst_demodulator import burst_demodulator
from ..blocks.burst_modulator import burst_modulator
from ..blocks.callback_sink import CallbackSink
from ..blocks.feeder import Feeder
from ..blocks.receiver import receiver
from ..blocks.sender import sender
from ..codec.code import Code
from ..link.packet import MAX_WINDOW
from ..radio.radio import Radio
from ..radio.settings import RadioSettings
from .meters import Meters
from .running import running


@dataclass(frozen=True)
class LinkSettings:
    send_code: Code
    #: None follows whichever profile is heard.
    receive_code: Code | None = None
    link_id: int = 0
    min_snr_db: float | None = None
    #: Seconds without feedback after which the messages under way are dropped.
    timeout: float = 10.0
    window: int = MAX_WINDOW
    threads: int = 1


@dataclass(frozen=True)
class Settled:
    """The link has finished with the oldest message that it was given."""

    got_through: bool


class Station:
    """Sends and receives messages, as far as the radio has each direction."""

    def __init__(self, radio: Radio, link: LinkSettings) -> None:
        self.meters = Meters(radio.sample_rate, listening=radio.source is not None)
        #: How many messages may be unsettled at once.
        self.window = link.window if radio.transmitter else 0
        #: Whether the flowgraph has ended by itself, and `events` has given all there was.
        self.ended = False
        self._radio = radio
        self._events: queue.SimpleQueue[tuple[str, Pmt]] = queue.SimpleQueue()
        self._graph = gr.top_block("station")
        if radio.transmitter:
            self._connect_transmitter(link)
        if radio.source is not None:
            self._connect_receiver(link)

    @property
    def samples_sent(self) -> int:
        """Every sample of every burst."""
        return self._modulator.nitems_written(0) if self._radio.transmitter else 0

    @property
    def packets_refused(self) -> int:
        return self._receiver.malformed_count() if self._radio.source is not None else 0

    def send(self, payload: bytes) -> None:
        """Queue a message. The caller keeps no more than `window` unsettled."""
        self._feeder.send(payload)

    def finish_sending(self) -> None:
        """Let the flowgraph end once its last sample has left."""
        self._feeder.end()

    def events(self, timeout: float) -> Iterator[bytes | Settled]:
        """Wait for news, then yield the messages received and the fates of those sent."""
        with contextlib.suppress(queue.Empty):
            for waited in range(self._events.qsize() + 1):
                kind, message = self._events.get(timeout=0 if waited else timeout)
                if (event := self._digest(kind, message)) is not None:
                    yield event

    @contextlib.contextmanager
    def running(self) -> Iterator["Station"]:
        with running(self._graph) as ended:
            ended.add_done_callback(lambda _: self._events.put(("ended", ended)))
            yield self

    def _digest(self, kind: str, message: Pmt) -> bytes | Settled | None:
        if kind == "pdu":
            return pdu_bytes(message)
        if kind == "ended":
            self.ended = True
            return message.result()
        fields = pmt.to_python(message)
        if kind == "outcome":
            got_through = fields["result"] != "gave_up"
            self.meters.sent.add(fields["payload_bytes"] * got_through, fields["symbols"])
            return Settled(got_through)
        if kind == "stats":
            self.meters.received.add(fields["payload_bytes"], fields["symbols"])
        else:
            self.meters.note(fields)
        return None

    def _connect_transmitter(self, link: LinkSettings) -> None:
        self._feeder = Feeder()
        self._sender = sender(
            link.send_code, link.window, timeout=link.timeout, min_snr_db=link.min_snr_db
        )
        self._modulator = burst_modulator(link.link_id)
        self._graph.msg_connect(self._feeder, "pdus", self._sender, "pdus")
        self._graph.connect(self._sender, self._modulator, *self._radio.transmitter)
        self._watch(self._sender, "status", "outcome")

    def _connect_receiver(self, link: LinkSettings) -> None:
        self._receiver = receiver(link.receive_code, threads=link.threads)
        demodulator = burst_demodulator(link.link_id)
        self._graph.connect(self._radio.source, demodulator, self._receiver)
        if self._radio.recorder is not None:
            self._graph.connect(self._radio.source, self._radio.recorder)
        if self._radio.transmitter:
            self._graph.msg_connect(self._receiver, "feedback", self._modulator, "feedback")
            self._graph.msg_connect(demodulator, "feedback", self._sender, "feedback")
        self._watch(self._receiver, "pdus", "pdu")
        self._watch(self._receiver, "stats", "stats")
        self._watch(demodulator, "status", "status")

    def _watch(self, block: Any, port: str, kind: str) -> None:
        post: Callable[[tuple[str, Pmt]], None] = self._events.put
        self._graph.msg_connect(block, port, CallbackSink(lambda m: post((kind, m))), "in")


@contextlib.contextmanager
def open_station(radio: RadioSettings, link: LinkSettings) -> Iterator[Station]:
    """Yield a running station. A recording that it sends appears only if the body succeeds."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context(Station(Radio(radio, stack), link).running())
