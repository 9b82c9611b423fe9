"""Whether a signal has told the command to end. Python itself tells only the main thread."""

import signal
from types import FrameType

_is_interrupted = False


def is_interrupted() -> bool:
    return _is_interrupted


def handle_signals() -> None:
    """A kill cleans up as Ctrl-C does, and so does a closed terminal unless nohup forbids it."""
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _interrupt)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _interrupt)


def _interrupt(number: int, frame: FrameType | None) -> None:
    global _is_interrupted
    _is_interrupted = True
    raise KeyboardInterrupt
