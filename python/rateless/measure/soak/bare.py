"""The `sender` block's link, which has no pairing, when its receiver goes away."""

import math
from collections import deque

from ...codec.code import Code
from ...link.arq.receiver import MessageReceiver
from ...link.arq.send_window import SendWindow
from ...link.arq.timed_sender import TimedSender
from ...link.events import BareSender, Event, MessageDecoded, MessageEnded
from ...link.wire.burst import SAFE_FORM, IncomingBurst
from ...link.wire.packet import Message, PlannedRun
from . import model
from .air import ModelAir
from .checks import count_objects, require
from .world import World

_RUN_SYMBOLS = 1 << 16
_BUSY_TICK_S, _IDLE_TICK_S = 0.01, 0.1
_MOST_OBJECTS, _MOST_PROBES_A_SECOND = 3000, 1.5


def bare_sender(air: ModelAir) -> None:
    link = _BareLink(air)
    link.run(air.rng.uniform(0.02, 0.2), has_receiver=True)
    # A station that overhears it must say why it does not answer.
    station = World(air, 1e6, 10).far
    seconds, before = air.rng.uniform(1000, 2000), link.runs
    for run in link.run(seconds, has_receiver=False)[:20]:
        run.header = run.header._replace(last=1)  # the block marks each pause
        station.connection.hear(IncomingBurst(None, [link.heard(run)], 10, SAFE_FORM), air.now)
        station.step()
    require(station.counts[BareSender] == 1, "a station does not say that it hears a bare sender")
    air.limit("probes a second", (link.runs - before) / seconds, _MOST_PROBES_A_SECOND)
    air.limit(
        "objects held by a bare sender",
        count_objects(link.window),
        _MOST_OBJECTS + link.own_objects,
    )
    link.run(10, has_receiver=True)
    require(link.is_finished, "a bare sender does not go on when its receiver is back")


class _BareLink:
    """The feedback takes no time."""

    def __init__(self, air: ModelAir) -> None:
        self._air, self._snr = air, 10 ** air.rng.uniform(0, 2)
        code = Code.from_profile("packet")
        waiting = [Message.of(code, air.ledger.offer(0, 1500, 0.0)) for _ in range(40)][::-1]

        def report(ended: MessageEnded, message: Message) -> None:
            air.ledger.note_counted(message.payload, is_delivered=not ended.reason)

        self.window = SendWindow(
            lambda: waiting.pop() if waiting else None, report, sessions=iter([1])
        )
        self.own_objects = count_objects(waiting)
        self.runs = 0
        self._sender = TimedSender(self.window, math.inf)
        self._events: deque[Event] = deque()
        self._receiver = MessageReceiver([code], self._events, 1, segmented=False)

    @property
    def is_finished(self) -> bool:
        return not self._air.ledger.uncounted(0)

    def heard(self, run: PlannedRun) -> model.ModelRun:
        return model.ModelRun(run, lambda _: self._snr)

    def run(self, seconds: float, has_receiver: bool) -> list[PlannedRun]:
        """Return the runs that nobody heard."""
        air, stop, unheard = self._air, self._air.now + seconds, []
        while air.now < stop:
            run = self._sender.next_run(air.now, _RUN_SYMBOLS)
            air.run(_BUSY_TICK_S if run else _IDLE_TICK_S)
            self.runs += run is not None
            if run and has_receiver:
                self._deliver(run)
            elif run:
                unheard.append(run)
        return unheard

    def _deliver(self, run: PlannedRun) -> None:
        air, receiver = self._air, self._receiver
        receiver.take(self.heard(run))
        while job := receiver.next_job():
            receiver.finish(job, model.decode(job, air.chance))
        while self._events:
            if isinstance(event := self._events.popleft(), MessageDecoded):
                air.ledger.note_arrival(1, event.payload)
        if feedback := receiver.feedback():
            self._sender.take_feedback(feedback, air.now)
