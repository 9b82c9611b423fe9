"""The second promise: code files and recordings of a release open, whole, in every later one."""

import lzma
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rateless
from promise_rig import LINK_ID, RELEASES, open_code, output_of, payload, pinned, symbol_digest

each_code = pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RELEASES for name in pinned(release)["fingerprints"]],
    ids=lambda value: Path(value).stem,
)


@each_code
def test_code_gives_the_same_symbols(release, name):
    code = open_code(release, name)
    with np.load(release / "symbols.npz") as stored:
        np.testing.assert_allclose(symbol_digest(code), stored[name], rtol=0, atol=1e-5)
    assert code.fingerprint == pinned(release)["fingerprints"][name]


@each_code
def test_recording_gives_its_file(release, name):
    radio = f"sigmf:recordings/{Path(name).stem}.sigmf-meta"
    code_file = ["--profile", name] if name.endswith(".json") else []
    file = output_of("rateless", "receive", "-o", "-", "--radio", radio, *code_file, cwd=release)
    assert file == payload(pinned(release)["recorded_bytes"][name])


def transfers():
    for release in RELEASES:
        for name in pinned(release).get("transfers", ()):
            yield pytest.param(release, name, id=f"{release.name}-{name}")


@pytest.mark.parametrize(("release", "name"), list(transfers()))
def test_recording_of_a_transfer_gives_its_file(release, name):
    sent = pinned(release)["transfers"][name]
    radio = "--radio", f"sigmf:transfers/{name}.ci8.xz", "--format", "ci8"
    file = output_of(
        "rateless", "receive", "-o", "-", *radio, *sent["options"].split(), cwd=release
    )
    assert file == payload(sent["bytes"])


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)
def test_spare_messages_of_a_broadcast_fill_a_gap(release, tmp_path):
    data = lzma.decompress((release / "transfers/spare.ci8.xz").read_bytes())
    samples = np.frombuffer(data, np.int8).reshape(-1, 2)
    # The file's own bytes come first, and this gap takes more than a burst of them.
    gap = slice(len(samples) // 10, len(samples) * 3 // 10)
    np.delete(samples, gap, axis=0).tofile(tmp_path / "cut.ci8")
    file = output_of("rateless", "receive", "-o", "-", "--radio", "sigmf:cut.ci8", cwd=tmp_path)
    assert file == payload(pinned(release)["transfers"]["spare"]["bytes"])


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_recording_of_a_flowgraph_gives_its_pdus(release):
    sent = pinned(release)["flowgraph"]
    parts = np.fromfile(release / "recordings/flowgraph.ci8", np.int8).astype(np.float32) / 127
    graph, source = gr.top_block(), blocks.vector_source_c(parts.view(np.complex64))
    receiver, store = rateless.receiver(sent["code"]), blocks.message_debug()
    graph.connect(source, rateless.burst_demodulator(LINK_ID), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.run()
    pdus = [pmt.cdr(store.get_message(i)) for i in range(store.num_messages())]
    assert [bytes(pmt.u8vector_elements(pdu)) for pdu in pdus] == [*map(payload, sent["pdu_sizes"])]
