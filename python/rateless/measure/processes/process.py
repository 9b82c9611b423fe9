"""One running program, with its output kept in files."""

import json
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

_TIMEOUT_S = 240
_POLL_SECONDS = 0.02


class RunError(Exception):
    """A program did not do what was expected of it. The text's last line says most."""


class UnavailableError(Exception):
    """This computer lacks something that a run needs."""


def expect(condition: object, otherwise: str) -> None:
    if not condition:
        raise RunError(otherwise)


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _TIMEOUT_S
    while not condition():
        expect(time.monotonic() < deadline, f"waited in vain for {what}")
        time.sleep(_POLL_SECONDS)


class ResourceUse(NamedTuple):
    peak_kib: int
    cpu_seconds: float


class RunningProgram:
    """It runs in `folder`, and writes `name`.out and `name`.err there. `options` go to Popen."""

    def __init__(self, command: Sequence[object], folder: Path, name: str, **options: Any) -> None:
        self._out, self._err = folder / f"{name}.out", folder / f"{name}.err"
        with self._out.open("wb") as out, self._err.open("wb") as err:
            options = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err, **options}
            self.process = subprocess.Popen(list(map(str, command)), cwd=folder, **options)

    @property
    def log(self) -> str:
        return self._err.read_text()

    @property
    def output(self) -> bytes:
        return self._out.read_bytes()

    def wait_for(self, text: str, count: int = 1) -> "RunningProgram":
        wait_until(lambda: self.log.count(text) >= count or self.process.poll() is not None, text)
        expect(self.log.count(text) >= count, f"it ended without saying {text!r}\n{self.log}")
        return self

    def ends(self, status: int = 0) -> "RunningProgram":
        try:
            actual = self.process.wait(_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            raise RunError(f"{self.log}\nit still ran after {_TIMEOUT_S} s") from None
        expect(actual == status, f"its exit status is {actual}, not {status}\n{self.log}")
        expect("Traceback" not in self.log, self.log)
        return self

    def result(self) -> dict[str, Any]:
        """What it printed for --json, once it has succeeded."""
        return json.loads(self.ends().output)

    def resource_use(self) -> ResourceUse:
        """Watch it until it ends."""
        pid, peak_kib = self.process.pid, 0
        while not (ended := os.wait4(pid, os.WNOHANG))[0]:
            # The peak that wait4 gives would count what this process held when it forked.
            status = Path(f"/proc/{pid}/status").read_text()
            peak_kib = max([peak_kib, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
            time.sleep(_POLL_SECONDS)
        _, wait_status, usage = ended
        self.process.returncode = os.waitstatus_to_exitcode(wait_status)
        return ResourceUse(peak_kib, usage.ru_utime + usage.ru_stime)

    def interrupt(self) -> "RunningProgram":
        self.process.send_signal(signal.SIGINT)
        return self

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
