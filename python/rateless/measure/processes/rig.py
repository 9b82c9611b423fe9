"""Runs the commands as a user does: separate processes, in one folder, joined by `rateless air`."""

import functools
import json
import os
import random
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .process import RunningProgram, UnavailableError, expect

#: Words of a command line. Each is passed through `str`.
Arguments = Sequence[object]
Report = dict[str, Any]

#: The folder that `gnuradio.rateless` was imported from, and the build tree if it lies in one.
PYTHON_FOLDER = Path(__file__).absolute().parents[4]
_BUILD = PYTHON_FOLDER.parent
DRIVER_FOLDER = _BUILD / "tests/radio/soapy"
EMULATED_FOLDER = _BUILD / "tests/radio/emulated"

# A socket file, which needs no free port and reaches across network namespaces.
AIR = "ipc://air"
ZMQ = ("--radio", f"zmq:{AIR}")
FORWARD = ("--tx-freq", "915M", "--rx-freq", "920M")
RETURN = ("--tx-freq", "920M", "--rx-freq", "915M")


def require_program(name: str) -> None:
    if not shutil.which(name):
        raise UnavailableError(f"the program {name} is not installed")


@functools.cache
def isolated() -> tuple[str, ...]:
    """The prefix that runs a command in a new network namespace, which has only loopback."""
    require_program("unshare")
    for flags in ("-n", "-rn"):
        if subprocess.run(["unshare", flags, "true"], capture_output=True).returncode == 0:
            return "unshare", flags
    raise UnavailableError("network namespaces cannot be made here")


def _rateless_command() -> Path:
    """The one that runs now, or else that of the build tree."""
    running = Path(sys.argv[0]).absolute()
    return running if running.name == "rateless" else _BUILD / "bin/rateless"


class ProcessRig:
    """Starts programs in `folder`. Closing it kills those that still run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._programs: list[RunningProgram] = []

    def close(self) -> None:
        for program in self._programs:
            program.kill()

    def spawn(
        self, *command: object, env: Mapping[str, str] | None = None, **options: Any
    ) -> RunningProgram:
        """Start any program. `env` adds to the environment, and `options` go to Popen."""
        # No installed Soapy module is loaded, so nothing can look for a real device.
        ours = {"SOAPY_SDR_ROOT": str(self.folder), "SOAPY_SDR_PLUGIN_PATH": str(DRIVER_FOLDER)}
        options["env"] = {**os.environ, **ours, **(env or {})}
        name = f"app{len(self._programs)}"
        self._programs.append(RunningProgram(command, self.folder, name, **options))
        return self._programs[-1]

    def start(self, *arguments: object, prefix: Arguments = (), **options: Any) -> RunningProgram:
        """Start `rateless`. With a Soapy radio it always gets a network namespace of its own."""
        if any(str(argument).startswith("soapy:") for argument in arguments):
            prefix = isolated()
        return self.spawn(*prefix, _rateless_command(), *arguments, **options)

    def air(self, *arguments: object) -> RunningProgram:
        return self.start("air", "--bind", AIR, *arguments).wait_for("on the air")

    def receive(self, *arguments: object, output: str = "copy", **options: Any) -> RunningProgram:
        receiver = self.start("receive", "-o", output, "--json", *arguments, **options)
        return receiver.wait_for("listening")

    def send(self, *arguments: object, file: str = "file", **options: Any) -> RunningProgram:
        return self.start("send", file, "--json", *arguments, **options)

    def make_file(self, size: int, name: str = "file") -> bytes:
        (self.folder / name).write_bytes(data := random.Random(name).randbytes(size))
        return data

    def read(self, name: str = "copy") -> bytes:
        return (self.folder / name).read_bytes()

    def expect_copy(self, data: bytes, name: str = "copy") -> None:
        expect(self.read(name) == data, f"{name} differs from the file that was sent")

    def transfer(
        self, size: int, sending: Arguments = ZMQ, receiving: Arguments = ZMQ
    ) -> tuple[Report, Report]:
        """Move a file, check it, and return the two ends' results."""
        data = self.make_file(size)
        receiver = self.receive(*receiving)
        results = self.send(*sending).result(), receiver.result()
        self.expect_copy(data)
        return results

    def report(self, name: str) -> Report:
        """What a virtual or emulated radio wrote of itself."""
        return json.loads(self.read(f"{name}.json"))

    def logs(self) -> str:
        return "".join(program.log for program in self._programs)
