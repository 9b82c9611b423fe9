"""SigMF and raw recordings, against the sigmf package and under a fuzzer."""

import contextlib
import json
import random

import numpy as np
import pytest
from gnuradio.rateless.radio.sigmf import RecordingError, open_recording, record

SAMPLES = np.array([0.5 - 0.25j, -1 + 0.75j, 0], np.complex64)
PARTS = SAMPLES.view(np.float32)
ENCODED = {
    "cf32_le": PARTS.astype("<f4"),
    "cf32_be": PARTS.astype(">f4"),
    "cf64_le": PARTS.astype("<f8"),
    "ci16_le": (PARTS * 32768).astype("<i2"),
    "ci16_be": (PARTS * 32768).astype(">i2"),
    "ci8": (PARTS * 128).astype("i1"),
    "cu8": (PARTS * 128 + 128).astype("u1"),
}


def write(folder, data, captures=(), **fields):
    fields = {"datatype": "cf32_le", "version": "1.0.0", **fields}
    meta = {"global": {f"core:{key}": value for key, value in fields.items()}}
    (folder / "a.b.sigmf-data").write_bytes(data)
    (folder / "a.b.sigmf-meta").write_text(json.dumps({**meta, "captures": captures}))
    return folder / "a.b.sigmf-meta"


def read(path):
    return np.concatenate([[], *open_recording(path).read(piece_samples=2)])


@pytest.mark.parametrize("datatype", ENCODED)
def test_each_datatype_reads_to_the_same_samples(datatype, tmp_path):
    path = write(tmp_path, ENCODED[datatype].tobytes(), datatype=datatype)
    assert read(path) == pytest.approx(SAMPLES, abs=0.006 if datatype == "cu8" else 0)


@pytest.mark.parametrize("name", ["a.b", "a.b.sigmf-data"])
def test_recording_can_be_named_by_its_stem_or_data_file(name, tmp_path):
    write(tmp_path, ENCODED["ci8"].tobytes(), datatype="ci8")
    (tmp_path / "a.b").write_text("the file that was sent")
    assert read(tmp_path / name) == pytest.approx(SAMPLES)


@pytest.mark.parametrize(
    ("name", "datatype"),
    [("x", "cf32_le"), ("x.cfile", "cf32_le"), ("x.cs16", "ci16_le"), ("x.CU8", "cu8")],
)
def test_raw_file_is_read_by_its_suffix_up_to_its_last_whole_sample(name, datatype, tmp_path):
    (tmp_path / name).write_bytes(ENCODED[datatype].tobytes() + b"\x01")
    assert read(tmp_path / name) == pytest.approx(SAMPLES, abs=0.006)


def test_headers_and_trailer_of_a_foreign_dataset_are_skipped(tmp_path):
    data = SAMPLES.tobytes()
    (tmp_path / "other.bin").write_bytes(b"HDR" + data[:16] + b"HEADER" + data[16:] + b"E" * 9)
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 2, "core:header_bytes": 6},
    ]
    path = write(tmp_path, b"", captures, dataset="other.bin", trailing_bytes=9)
    assert read(path) == pytest.approx(SAMPLES)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"datatype": "rf32_le"}, "complex samples are needed"),
        ({"datatype": "\x1b[2J"}, r"'\\x1b\[2J'"),
        ({"num_channels": 2}, "one channel"),
        ({"sample_rate": "fast"}, "not a positive number"),
        ({"dataset": "../elsewhere"}, "without a folder"),
        ({"trailing_bytes": -1}, "not a count"),
    ],
)
def test_unusable_metadata_is_refused_with_the_reason(fields, reason, tmp_path):
    with pytest.raises(RecordingError, match=reason):
        open_recording(write(tmp_path, b"", **fields))


def test_what_we_write_passes_the_validator_and_reads_back(tmp_path):
    sigmffile = pytest.importorskip("sigmf.sigmffile")
    with record(tmp_path / "x.sigmf-meta", 2e6, 915e6) as recorder:
        recorder.write(SAMPLES, [(1, 2)])
    theirs = sigmffile.fromfile(str(tmp_path / "x.sigmf-meta"))
    theirs.validate()
    assert theirs.read_samples() == pytest.approx(SAMPLES)
    assert open_recording(tmp_path / "x").sample_rate == 2e6


def test_interrupted_recording_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), record(tmp_path / "x", 1e6) as recorder:
        recorder.write(SAMPLES)
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_fuzzed_metadata_is_refused_or_read(tmp_path, fuzz_json):
    captures = [{"core:sample_start": 1, "core:header_bytes": 4}]
    fields = {"sample_rate": 1e6, "num_channels": 1, "trailing_bytes": 2}
    path = write(tmp_path, bytes(64), captures, dataset="a.b.sigmf-data", **fields)
    original, rng, accepted = path.read_bytes(), random.Random(0), 0
    for _ in range(3000):
        path.write_bytes(fuzz_json(original, rng))
        with contextlib.suppress(RecordingError, OSError):
            assert len(read(path)) <= 32
            accepted += 1
    assert 100 < accepted < 2900
