"""What the snapshot and the tests must do alike. Like both, it uses only public names."""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio import rateless

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("release-*"))
LINK_ID = 7

# Quick commands, and the path in each one's --json to the keys that the docs name.
REPORTS = {
    "loopback file --profile packet --snr 20": (),
    "send file --radio sigmf:sent --profile packet --min-snr 20": (),
    "receive -o copy --radio sigmf:sent": (),
    "simulate --profile packet --snr 20 --messages 1 --workers 1 --checkpoint log": ("points", 0),
    "bench --list": (),
}


def payload(size):
    """Bytes that look random, and that no new version of a library can change."""
    return hashlib.shake_128(str(size).encode()).digest(size)


def output_of(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def surface():
    return json.loads(output_of(sys.executable, HERE / "public_surface.py"))


def report_keys(command, folder):
    (folder / "file").write_bytes(payload(100))
    report = json.loads(output_of("rateless", *command.split(), "--json", cwd=folder))
    keys = set(report)
    for step in REPORTS[command]:
        report = report[step]
    return sorted(keys | set(report))


def open_code(release, name):
    """`name` is a profile's, or that of a code file in the release's folder."""
    if name.endswith(".json"):
        return rateless.Code.load(release / name)
    return rateless.Code.from_profile(name)


def symbol_digest(code):
    """Four numbers a block: for every designed block, some past them, and two of each variant.

    They are the block's projections on chirps of unit norm. Every symbol and its place count, as in
    a hash, but rounding moves them only as far as it moves one symbol.
    """
    rows = []
    for variant in range(16):
        form = code.variant(variant)
        encoder = rateless.Encoder(form, payload(max(form.payload_bytes - variant, 0)))
        n = np.arange(form.block_symbols)
        chirps = np.exp(1j * np.outer(np.sqrt([2, 3, 5, 7]), n * n)) / np.sqrt(len(n))
        blocks = [0, 1000] if variant else [*range(len(code.gains) + 16), 1000, 65535]
        rows += [chirps @ encoder.block(m) for m in blocks]
    return np.array(rows, np.complex64)


def pinned(release):
    return json.loads((release / "pinned.json").read_text())
