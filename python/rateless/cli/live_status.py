"""The status of a running link, on standard error."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ..radio.meters import Meters

_REFRESH_SECONDS = 0.25
_LOG_SECONDS = 2.0


def describe_rate(payload_bytes: int, seconds: float, bits_per_symbol: float | None) -> str:
    if not (payload_bytes and seconds and bits_per_symbol):
        return ""
    return f", {8e-3 * payload_bytes / seconds:,.0f} kbit/s, {bits_per_symbol:.2f} bits per symbol"


def describe_signal(meters: Meters) -> list[str]:
    if meters.snr_db is None:
        return []
    return [f"hearing   SNR {meters.snr_db:.1f} dB, carrier {meters.carrier_offset_hz:+,.0f} Hz"]


@contextlib.contextmanager
def live_status(meters: Meters, describe: Callable[[], list[str]]) -> Iterator[Callable[[], None]]:
    """Yield a function to call often. A terminal is redrawn; a log gets a line on each change."""
    console = Console(stderr=True)
    interval = _REFRESH_SECONDS if console.is_terminal else _LOG_SECONDS
    due, shown = 0.0, ""

    def show() -> None:
        nonlocal due, shown
        if time.monotonic() < due:
            return
        due = time.monotonic() + interval
        lines = [*describe(), *describe_signal(meters)]
        if hint := meters.hint():
            lines.append(f"hint      {hint}")
        if console.is_terminal:
            live.update(Text("\n".join(lines)), refresh=True)
        elif (line := " ".join("; ".join(lines).split())) != shown:
            console.out(shown := line, highlight=False)

    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    with live if console.is_terminal else contextlib.nullcontext():
        yield show
