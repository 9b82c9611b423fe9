"""Pins a release. From its checkout: ./run python tests/promises/take_snapshot.py release-N

Add the release's new profiles to RECORDINGS first. Afterwards write release-N/headers.cc, which
uses what its C++ headers added. A release's folder never changes once it is committed.
"""

import contextlib
import json
import lzma
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, pdu, rateless
from promise_rig import (
    HERE,
    LINK_ID,
    REPORTS,
    open_code,
    output_of,
    payload,
    report_keys,
    surface,
    symbol_digest,
)

# For each code, the bytes in its recording and the SNR that it is sent for.
RECORDINGS = {
    "bulk": (25000, 24),  # a full message and a short one
    "wide": (18500, 24),  # a full message and a short one
    "packet": (4000, 20),  # three messages
    "paper3": (200, 4),
    "paper4": (200, 4),
    "dithered": (200, 0),
    "custom.json": (400, 5),
}
PDU_SIZES = [1524, 1, 300, 40]
# The bytes in each one-way transfer, and the options of its sender.
ONE_WAY = {
    "spare": (6000, "--profile packet --min-snr 20 --spare 60"),
    "stream": (3000, "--profile packet --min-snr 20 --stream"),
    "256-rows": (256 * 5, "--profile tiny.json --min-snr 10 --spare 0"),
}
# The bytes in each two-way transfer, and the options of its air, its sender and its receiver.
TWO_WAY = {
    "two-frequencies": (5000, "", "--tx-freq 915M --rx-freq 920M", "--tx-freq 920M --rx-freq 915M"),
    "one-frequency": (5000, "--self-hearing 0", "--freq 915M", "--freq 915M"),
}


def save_custom_code(path):
    gains = rateless.design.gain_matrix(2, blocks=3, rate=1.6)
    folded = np.kron(gains, [[1, 1j], [1, -1j]])
    version_2 = {"extra_parity": 1, "parts_per_block": 4}
    rateless.Code(folded, layers=2, folds=2, info_bits=1024, name="custom", **version_2).save(path)


def save_tiny_code(path):
    """Its messages hold a broadcast's header and 5 bytes, so that a small file has many rows."""
    rateless.Code([[1]], layers=1, info_bits=496, name="tiny").save(path)


def save_8_bit(samples, path):
    np.round(127 * np.asarray(samples, np.complex64).view(np.float32)).astype(np.int8).tofile(path)


def record_command(release, name, scratch):
    size, snr_db = RECORDINGS[name]
    (scratch / "file").write_bytes(payload(size))
    profile = release / name if name.endswith(".json") else name
    options = ["--radio", "sigmf:sent", "--profile", profile, "--min-snr", str(snr_db)]
    output_of("rateless", "send", "file", *options, cwd=scratch)
    stem = release / "recordings" / Path(name).stem
    save_8_bit(np.fromfile(scratch / "sent.sigmf-data", "<c8"), stem.with_suffix(".sigmf-data"))
    meta = (scratch / "sent.sigmf-meta").read_text()
    stem.with_suffix(".sigmf-meta").write_text(meta.replace("cf32_le", "ci8"))


def save_compressed(samples, path):
    save_8_bit(samples, path)
    Path(f"{path}.xz").write_bytes(lzma.compress(path.read_bytes()))
    path.unlink()


def record_one_way(release, name, scratch):
    size, options = ONE_WAY[name]
    (scratch / "file").write_bytes(payload(size))
    radio = f"sigmf:{scratch}/sent.cf32"
    output_of("rateless", "send", scratch / "file", "--radio", radio, *options.split(), cwd=release)
    samples = np.fromfile(scratch / "sent.cf32", "<c8")
    if name == "256-rows":  # it is long, and needs so little SNR that steps of 1/6 will do
        samples = np.round(6 * samples) / 6
    save_compressed(samples, release / f"transfers/{name}.ci8")


def record_two_way(release, name, scratch):
    size, air, sender, receiver = TWO_WAY[name]
    (scratch / "file").write_bytes(payload(size))
    radio = "--radio zmq:ipc://air --samp-rate 50k"
    with contextlib.ExitStack() as stack:

        def start(command):
            arguments = ["rateless", *command.split()]
            process = subprocess.Popen(arguments, cwd=scratch, stderr=subprocess.PIPE)
            stack.enter_context(process)
            stack.callback(process.kill)
            process.stderr.readline()  # it is ready
            return process

        start(f"air --bind ipc://air --samp-rate 50k --snr 20 {air}")
        receiving = start(f"receive -o copy --record heard.cf32 {radio} {receiver}")
        output_of("rateless", *f"send file {radio} {sender}".split(), cwd=scratch)
        assert receiving.wait(120) == 0
    samples = np.fromfile(scratch / "heard.cf32", "<c8")
    first, *_, last = np.flatnonzero(abs(samples) > abs(samples).max() / 2)
    save_compressed(samples[max(0, first - 1000) : last + 1000], release / f"transfers/{name}.ci8")


def record_transfers(release, scratch):
    """Returns the bytes in each one, and what its receiver has to be told."""
    (release / "transfers").mkdir()
    save_tiny_code(release / "tiny.json")
    for name in ONE_WAY:
        record_one_way(release, name, scratch)
    for name in TWO_WAY:
        record_two_way(release, name, scratch)
    options = {"stream": "--stream", "256-rows": "--profile tiny.json"}
    options |= dict.fromkeys(TWO_WAY, "--samp-rate 50k")
    return {
        name: {"bytes": size, "options": options.get(name, "")}
        for name, (size, *_) in (ONE_WAY | TWO_WAY).items()
    }


def record_flowgraph(path):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    sender = rateless.sender("packet", min_snr_db=20)
    encoded = [payload(size) for size in PDU_SIZES]
    starts = np.cumsum([0, *PDU_SIZES[:-1]]).tolist()
    tags = [
        gr.python_to_tag((start, pmt.intern("length"), pmt.from_long(size), pmt.PMT_F))
        for start, size in zip(starts, PDU_SIZES, strict=True)
    ]
    source = blocks.vector_source_b(list(b"".join(encoded)), tags=tags)
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    graph.connect(source, to_pdus)
    graph.msg_connect(to_pdus, "pdus", sender, "pdus")
    graph.connect(sender, rateless.burst_modulator(LINK_ID), sink)
    graph.run()
    save_8_bit(sink.data(), path)


def write_json(path, sections):
    """One line for each name, which keeps the file short and easy to search."""
    parts = [
        f'"{section}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for section, entries in sections.items()
    ]
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n")


def main(release, scratch):
    (release / "recordings").mkdir(parents=True)
    checkout = Path(os.environ["GRC_BLOCKS_PATH"].split(os.pathsep)[0]).parent
    shutil.copytree(checkout / "examples", release / "examples")
    save_custom_code(release / "custom.json")
    codes = {name: open_code(release, name) for name in RECORDINGS}
    np.savez(release / "symbols.npz", **{name: symbol_digest(c) for name, c in codes.items()})
    for name in codes:
        record_command(release, name, scratch)
    record_flowgraph(release / "recordings/flowgraph.ci8")
    stored = {
        "reports": {command: report_keys(command, scratch) for command in REPORTS},
        "fingerprints": {name: code.fingerprint for name, code in codes.items()},
        "recorded_bytes": {name: size for name, (size, _) in RECORDINGS.items()},
        "flowgraph": {"code": "packet", "pdu_sizes": PDU_SIZES},
        "transfers": record_transfers(release, scratch),
    }
    write_json(release / "pinned.json", surface() | stored)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(HERE.resolve() / sys.argv[1], Path(folder))
