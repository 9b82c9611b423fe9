"""How a command shows its progress, on standard error."""

import contextlib
import time
from collections.abc import Callable, Iterator

_REFRESH_SECONDS = 0.25
_LOG_SECONDS = 2.0


class Display:
    """On a terminal, a bar or some lines of status. A log gets the status when it changes."""

    def __init__(self, label: str, total: int | None, in_bytes: bool) -> None:
        from rich.console import Console
        from rich.progress import DownloadColumn, Progress

        self._console = Console(stderr=True)
        columns = [*Progress.get_default_columns(), *([DownloadColumn()] if in_bytes else [])]
        self.bar = Progress(
            *(columns if label else columns[:1]),
            console=self._console,
            refresh_per_second=1 / _REFRESH_SECONDS,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self.bar.add_task(label, total=total)
        self._due, self._logged = 0.0, ""

    def advance(self, steps: int = 1) -> None:
        self.bar.advance(self._task, steps)

    def status(self, describe: Callable[[], list[str]]) -> None:
        """Call this as often as you like: `describe` runs only when its lines are due."""
        if time.monotonic() < self._due:
            return
        terminal = self._console.is_terminal
        self._due = time.monotonic() + (_REFRESH_SECONDS if terminal else _LOG_SECONDS)
        if terminal:
            self.bar.update(self._task, description="\n".join(describe()))
        elif (line := " ".join("; ".join(describe()).split())) != self._logged:
            self._logged = line
            self._console.out(line, highlight=False)


@contextlib.contextmanager
def progress(
    label: str = "", total: int | None = None, in_bytes: bool = False
) -> Iterator[Display]:
    """Without a label there is no bar, only the status."""
    display = Display(label, total, in_bytes)
    with display.bar if display.bar.console.is_terminal else contextlib.nullcontext():
        yield display
