"""Checks of an installation, each with the way to mend it."""

import io
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..support.defaults import DEFAULT_PROFILE

_PACKAGE = Path(__file__).parents[1]
_GRC_FILE = "rateless_sender.block.yml"


class Finding(NamedTuple):
    """`state` is "ok", "note" (it works, with a catch) or "failed"."""

    state: str
    detail: str
    remedy: str = ""


def examine() -> Iterator[tuple[str, Finding]]:
    checks: dict[str, Callable[[], Finding]] = {
        "interpreter": _interpreter,
        "import": _import,
        "GRC blocks": _grc_blocks,
        "SIMD": _simd,
        "loopback": _loopback,
    }
    for name, check in checks.items():
        try:
            yield name, check()
        except Exception as error:  # a broken installation can fail in any way
            remedy = "build and install again, against the GNU Radio that is installed now"
            yield name, Finding("failed", f"{type(error).__name__}: {error}", remedy)


def _run_python(python: str, program: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([python, "-c", program], capture_output=True, text=True, timeout=60)


def _interpreter() -> Finding:
    from gnuradio import gr

    detail = f"{sys.executable} has GNU Radio {gr.version()}"
    first = shutil.which("python3")
    if first and _run_python(first, "import gnuradio.gr").returncode:
        remedy = f"run your scripts, and those that grcc writes, with {sys.executable}"
        return Finding("note", f"{detail}, but the first python3 on PATH ({first}) has not", remedy)
    return Finding("ok", detail)


def _import() -> Finding:
    """In a new process, because the rateless command finds its package by itself."""
    program = "from gnuradio import rateless; rateless.burst_modulator; print(rateless.__file__)"
    done = _run_python(sys.executable, program)
    remedy = _export("PYTHONPATH", _PACKAGE.parents[1])
    if done.returncode:
        return Finding("failed", done.stderr.strip().rpartition("\n")[2], remedy)
    found = Path(done.stdout.strip()).parent
    if not found.samefile(_PACKAGE):
        return Finding("failed", f"scripts would import another copy, {found}", remedy)
    return Finding("ok", str(found))


def _grc_blocks() -> Finding:
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    for folder in Config(gr.version(), prefs=gr.prefs()).block_paths:
        if found := next(Path(folder).rglob(_GRC_FILE), None):
            return Finding("ok", str(found.parent))
    places = (
        root / folder
        for root in _PACKAGE.parents
        for folder in ("share/gnuradio/grc/blocks", "grc")
    )
    ours = next((place for place in places if (place / _GRC_FILE).exists()), None)
    remedy = _export("GRC_BLOCKS_PATH", ours) if ours else "install again: the files are missing"
    return Finding("failed", "GNU Radio Companion will not find the blocks", remedy)


def _simd() -> Finding:
    from ..lte import simd_paths

    paths = simd_paths()
    return Finding("ok", f"the turbo decoder uses {paths[0]} (of {', '.join(paths)})")


def _loopback() -> Finding:
    from ..codec.code import Code
    from .loopback import Loopback

    code = Code.from_profile(DEFAULT_PROFILE)
    data = io.BytesIO(os.urandom(2 * code.payload_bytes))
    report = Loopback(data, lambda _: None, code, snr_db=10).run()
    return Finding(
        "ok", f"{report.payload_bytes:,} bytes at 10 dB, {report.efficiency:.0%} of capacity"
    )


def _export(variable: str, folder: Path) -> str:
    value = f'{shlex.quote(str(folder))}"${{{variable}:+:${variable}}}"'
    return f"add to your shell's profile: export {variable}={value}"
