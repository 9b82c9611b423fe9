"""Runs the apps as a user does: separate processes, in one folder, joined by `rateless air`."""

import functools
import json
import os
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest

BUILD = Path(__file__).resolve().parents[2] / "build"
RATELESS = BUILD / "bin" / "rateless"
DRIVER_FOLDER = BUILD / "tests" / "radio" / "soapy"
EMULATED_FOLDER = BUILD / "tests" / "radio" / "emulated"

# A socket file, which needs no free port and reaches across network namespaces.
AIR = "ipc://air"
ZMQ = ("--radio", f"zmq:{AIR}")
FORWARD = ("--tx-freq", "915M", "--rx-freq", "920M")
RETURN = ("--tx-freq", "920M", "--rx-freq", "915M")
PATIENCE_SECONDS = 240


@functools.cache
def _unshare():
    for flags in ("-n", "-rn"):
        if subprocess.run(["unshare", flags, "true"], capture_output=True).returncode == 0:
            return ["unshare", flags]
    return None


def isolated():
    """The prefix that runs a command in a new network namespace, which has only loopback."""
    return _unshare() or pytest.skip("network namespaces cannot be made here")


def soapy(**arguments):
    if not (DRIVER_FOLDER / "libvirtual_radio.so").exists():
        pytest.skip("the test driver is not built: it needs libsoapysdr-dev and libzmq3-dev")
    pairs = {"driver": "virtual", "air": AIR, **arguments}
    return "--radio", "soapy:" + ",".join(f"{key}={value}" for key, value in pairs.items())


def emulated(folder, kind, name, peer="nobody", noise=4):
    """The environment in which the system's Soapy modules find one emulated radio and no other."""
    modules = folder / "modules"
    modules.mkdir(exist_ok=True)
    for library, module in ("hackrf", "libHackRFSupport.so"), ("rtlsdr", "librtlsdrSupport.so"):
        real = next(Path("/usr/lib").glob(f"*/SoapySDR/modules*/{module}"), None)
        stand_in = EMULATED_FOLDER / f"lib{library}.so.0"
        # A module that wants another version would load the real library, which searches USB.
        if not (real and stand_in.exists() and stand_in.name.encode() + b"\0" in real.read_bytes()):
            pytest.skip(f"this needs soapysdr-module-{library} and lib{library}-dev")
        if not (modules / module).exists():
            (modules / module).symlink_to(real)
    settings = {"KIND": kind, "RADIO": name, "PEER": peer, "NOISE": str(noise)}
    return {
        "SOAPY_SDR_PLUGIN_PATH": str(modules),
        "LD_LIBRARY_PATH": str(EMULATED_FOLDER),
        **{f"EMULATED_{key}": value for key, value in settings.items()},
    }


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)


class App:
    def __init__(self, command, folder, name, env=None, **options):
        self._out, self._err = folder / f"{name}.out", folder / f"{name}.err"
        # No installed Soapy module is loaded, so nothing can look for a real device.
        only_ours = {"SOAPY_SDR_ROOT": str(folder), "SOAPY_SDR_PLUGIN_PATH": str(DRIVER_FOLDER)}
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(
                list(map(str, command)),
                cwd=folder,
                env=os.environ | only_ours | (env or {}),
                **{"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err, **options},
            )

    @property
    def log(self):
        return self._err.read_text()

    @property
    def output(self):
        return self._out.read_bytes()

    def wait_for(self, text, count=1):
        wait_until(lambda: self.log.count(text) >= count or self.process.poll() is not None, text)
        assert self.log.count(text) >= count, self.log
        return self

    def ends(self, status=0):
        assert self.process.wait(PATIENCE_SECONDS) == status, self.log
        assert "Traceback" not in self.log
        return self

    def result(self):
        return json.loads(self.ends().output)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()


class Rig:
    def __init__(self, folder):
        self.folder = folder
        self._apps = []

    def close(self):
        for app in self._apps:
            app.kill()

    def spawn(self, *command, **options):
        self._apps.append(App(command, self.folder, f"app{len(self._apps)}", **options))
        return self._apps[-1]

    def start(self, *arguments, prefix=(), **options):
        if any(str(argument).startswith("soapy:") for argument in arguments):
            prefix = isolated()
        return self.spawn(*prefix, RATELESS, *arguments, **options)

    def air(self, *arguments):
        return self.start("air", "--bind", AIR, *arguments).wait_for("on the air")

    def receive(self, *arguments, output="copy", **options):
        receiver = self.start("receive", "-o", output, "--json", *arguments, **options)
        return receiver.wait_for("listening")

    def send(self, *arguments, file="file", **options):
        return self.start("send", file, "--json", *arguments, **options)

    def make_file(self, size, name="file"):
        (self.folder / name).write_bytes(data := random.Random(name).randbytes(size))
        return data

    def read(self, name="copy"):
        return (self.folder / name).read_bytes()

    def transfer(self, size, sending=ZMQ, receiving=ZMQ):
        """Move a file, check it, and return the two ends' results."""
        data = self.make_file(size)
        receiver = self.receive(*receiving)
        results = self.send(*sending).result(), receiver.result()
        assert self.read() == data
        return results

    def report(self, name):
        """What a virtual or emulated radio wrote of itself."""
        return json.loads(self.read(f"{name}.json"))

    def logs(self):
        return "".join(app.log for app in self._apps)
