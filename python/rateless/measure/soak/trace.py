"""The last events of a simulation, in words."""

from collections import deque

from ...link.events import Event, MessageDecoded, PduReceived, Status
from ...link.wire.burst import OutgoingBurst
from ...link.wire.control import Control, is_from_station

_KEPT_EVENTS = 60


class Trace:
    """Events are put into words only after a failure, because that takes longer than they do."""

    def __init__(self) -> None:
        self._setting: list[str] = []
        self._events: deque[tuple[float, str, str, object]] = deque(maxlen=_KEPT_EVENTS)

    def describe_world(self, text: str) -> None:
        self._setting.append(text)

    def add(self, now: float, who: str, verb: str, what: object = "") -> None:
        self._events.append((now, who, verb, what))

    def lines(self) -> list[str]:
        events = (
            f"{now:12.4f} {who:3} {verb} {_words(what)}" for now, who, verb, what in self._events
        )
        return [*self._setting, *events]


def _words(what: object) -> str:
    if isinstance(what, OutgoingBurst):
        return _burst_words(what)
    if isinstance(what, Status):
        return " ".join(f"{key}={value}" for key, value in what.as_dict().items())
    if isinstance(what, PduReceived):
        return f"a PDU of {len(what.data)} bytes"
    if isinstance(what, MessageDecoded):
        return f"message {what.message} decoded"
    return type(what).__name__ if isinstance(what, Event) else str(what)


def _burst_words(burst: OutgoingBurst) -> str:
    words = [f"{burst.form.samples} samples at header rate {burst.form.header_rate}:"]
    if is_from_station(burst.control):
        control = Control.unpack(burst.control)
        words.append(f"{control.role.name} #{control.serial} echo #{control.echo}")
        words += [flag for flag in ("asks", "more", "paused") if getattr(control, flag)]
        if control.retries:
            words.append(f"retry {control.retries}")
        if control.delays:
            words.append(f"delays {control.delays}")
        if feedback := control.feedback:
            wanted = {number: request.count for number, request in feedback.requests.items()}
            words.append(f"has all before {feedback.delivered}, wants {wanted}")
    for run in burst.runs:
        words.append(f"[message {run.header.message} parts {run.parts.start}-{run.parts.stop}]")
    return " ".join(words)
