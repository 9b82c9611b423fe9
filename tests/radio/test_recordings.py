"""SigMF pairs, against the sigmf package and under a fuzzer."""

import contextlib
import json
import random

import numpy as np
import pytest
from gnuradio.rateless.radio.recordings import RecordingError, record
from recording_rig import opened, read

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


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (1000, 1000), (1000, 0)])
@pytest.mark.parametrize("name", ["a.b.sigmf-meta", "a.b.bin"])
def test_headers_and_trailer_of_a_foreign_dataset_are_skipped(offset, first, name, tmp_path):
    data = SAMPLES.tobytes()
    (tmp_path / "a.b.bin").write_bytes(b"HDR" + data[:16] + b"HEADER" + data[16:] + b"E" * 9)
    captures = [
        {"core:sample_start": first, "core:header_bytes": 3},
        {"core:sample_start": first + 2, "core:header_bytes": 6},
    ]
    write(tmp_path, b"", captures, dataset="a.b.bin", trailing_bytes=9, offset=offset)
    assert read(tmp_path / name) == pytest.approx(SAMPLES)


def test_two_real_channels_are_i_and_q(tmp_path):
    path = write(tmp_path, ENCODED["ci16_be"].tobytes(), datatype="ri16_be", num_channels=2)
    assert read(path) == pytest.approx(SAMPLES)


@pytest.mark.parametrize("name", ["A.SIGMF-META", "A.sigmf-data", "A"])
def test_letter_case_of_the_suffixes_does_not_matter(name, tmp_path):
    write(tmp_path, SAMPLES.tobytes()).rename(tmp_path / "A.SIGMF-META")
    (tmp_path / "a.b.sigmf-data").rename(tmp_path / "A.sigmf-data")
    assert read(tmp_path / name) == pytest.approx(SAMPLES)


def test_file_of_that_very_name_comes_before_a_pair(tmp_path):
    write(tmp_path, bytes(64))
    (tmp_path / "a.b").write_bytes(SAMPLES.tobytes())
    assert read(tmp_path / "a.b") == pytest.approx(SAMPLES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932", "cp950", "gbk"])
def test_metadata_is_read_however_an_editor_saved_it(encoding, tmp_path):
    path = write(tmp_path, SAMPLES.tobytes(), description="NOTE")
    note = {"cp950": "成功", "gbk": "診"}.get(
        encoding, "性能"
    )  # each ends in the byte of a backslash
    path.write_text(path.read_text().replace("NOTE", note), encoding)
    assert read(path) == pytest.approx(SAMPLES)


def test_metadata_past_its_limit_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="over the limit of 16 MB"):
        read(write(tmp_path, b"", description="x" * 2**24))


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
        read(write(tmp_path, b"", **fields))


def test_what_we_write_passes_the_validator_and_reads_back(tmp_path):
    sigmffile = pytest.importorskip("sigmf.sigmffile")
    with record(tmp_path / "x.sigmf-meta", 2e6, 915e6) as recorder:
        recorder.write(SAMPLES, [(1, 2)])
    theirs = sigmffile.fromfile(str(tmp_path / "x.sigmf-meta"))
    theirs.validate()
    assert theirs.read_samples() == pytest.approx(SAMPLES)
    assert opened(tmp_path / "x").sample_rate == 2e6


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
    for _ in range(1000):
        path.write_bytes(fuzz_json(original, rng))
        with contextlib.suppress(RecordingError, OSError):
            assert len(read(path)) <= 32
            accepted += 1
    assert 30 < accepted < 970
