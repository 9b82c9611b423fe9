"""Each form of recording is told by its content, and written as its name asks."""

import gzip
import io
import os
import subprocess
import sys
import tarfile
import threading
from pathlib import Path

import numpy as np
import pytest
from gnuradio.rateless.radio.recordings import RecordingError, SampleType, record, wav
from recording_rig import DESCRIBED, FORMS, RATE, file_meta_sink, noise, opened, pairs, read
from scipy.io import wavfile

SAMPLES = noise(3000)


def assert_same(samples, expected=SAMPLES):
    np.testing.assert_allclose(samples, expected, rtol=0, atol=0.007)


@pytest.mark.parametrize("form", FORMS)
def test_form_is_told_by_its_content_in_a_file_and_in_a_pipe(form, tmp_path):
    file, pipe = tmp_path / "capture.bin", tmp_path / "pipe"
    FORMS[form](file, SAMPLES)
    assert_same(read(file))
    assert opened(file).sample_rate == (RATE if form in DESCRIBED else None)
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[file.read_bytes()], daemon=True).start()
    assert_same(read(pipe))
    assert sorted(os.listdir(tmp_path)) == ["capture.bin", "pipe"]


@pytest.mark.parametrize("dtype", ["<f4", "<f8", "<i2", "<i4", "i1", "u1"])
@pytest.mark.parametrize("level", [0.01, 0.1, 0.3])
@pytest.mark.parametrize("quirk", ["none", "dc", "silence first", "from 8 bits"])
def test_raw_type_is_inferred_and_announced(dtype, level, quirk, tmp_path):
    samples = noise(3000, level)
    if quirk == "dc":
        samples = samples / 2 + np.complex64(0.3 - 0.2j)
    elif quirk == "silence first":
        samples = np.pad(samples, (100_000, 0))
    elif quirk == "from 8 bits":
        samples = np.round(samples * 128) / 128
    pairs(samples, dtype).tofile(tmp_path / "x.dat")
    recording = opened(tmp_path / "x.dat")
    assert recording.sample_type.dtype == dtype
    assert f"look like {recording.sample_type}" in recording.remark
    assert_same(read(tmp_path / "x.dat"), samples)


def test_name_settles_what_the_bytes_leave_open_but_not_what_they_deny(tmp_path):
    ambiguous = pairs(noise(3000, 0.05), "u1") + 64
    for name in ("x.bin", "x.C8"):
        ambiguous.tofile(tmp_path / name)
    with pytest.raises(RecordingError, match=r"ambiguous whether this is c.8 or c.8.*--format"):
        read(tmp_path / "x.bin")
    assert str(opened(tmp_path / "x.C8").sample_type) == "ci8"
    assert str(opened(tmp_path / "x.bin", SampleType.named("CU8")).sample_type) == "cu8"
    pairs(SAMPLES, "u1").tofile(tmp_path / "x.cfile")
    assert_same(read(tmp_path / "x.cfile"))


def test_rate_and_centre_come_from_wherever_the_recorder_put_them(tmp_path):
    FORMS["rf64"](tmp_path / "x.wav", SAMPLES)
    file_meta_sink(detached=False)(tmp_path / "inline.dat", SAMPLES)
    file_meta_sink(detached=True)(tmp_path / "apart.dat", SAMPLES)
    pairs(SAMPLES, "<i2").tofile(tmp_path / "BBD_0001.C16")
    (tmp_path / "BBD_0001.TXT").write_text(f"sample_rate={RATE}\r\ncenter_frequency=915000000\r\n")
    SAMPLES.tofile(tmp_path / f"gqrx_20250101_120000_915000000_{RATE}_fc.raw")
    for path in set(tmp_path.iterdir()) - {tmp_path / "BBD_0001.TXT"}:
        assert (opened(path).sample_rate, opened(path).frequency) == (RATE, 915e6), path
        assert_same(read(path))


def saved(save, *arguments):
    save(file := io.BytesIO(), *arguments)
    return file.getvalue()


def tar_of(*members):
    return b"".join(member.tobuf() for member in members) + bytes(1024)


def long_name_of(size):
    member = tarfile.TarInfo("x")
    member.type, member.size = tarfile.GNUTYPE_LONGNAME, size
    return member


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"i,q\n" + b"0.125,-0.5\n" * 500, "text"),
        (np.random.default_rng(0).bytes(9000), "not a recording"),
        (b"%PDF-1.7" + bytes(999), "a PDF"),
        (saved(wavfile.write, 48000, np.zeros(9, "<i2")), "two channels, and this WAV file has 1"),
        (saved(np.save, np.zeros((3, 9))), "save a vector of complex numbers"),
        (saved(np.save, np.array([None])), "not an array of numbers"),
        (tar_of(tarfile.TarInfo("photo")), "has no .sigmf-meta file"),
        (tar_of(*map(tarfile.TarInfo, ["a.sigmf-meta", "b.sigmf-meta"])), "holds 2 recordings"),
        (gzip.compress(tar_of(*[tarfile.TarInfo("x")] * 1001)), "limit of 1000 files"),
        (gzip.compress(tar_of(long_name_of(2**32))), "limit of 16 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_recording_is_refused_with_the_cause(content, reason, tmp_path):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(RecordingError, match=f"x: .*{reason}"):
        read(tmp_path / "x")


@pytest.mark.parametrize("form", [form for form in FORMS if "archive" in form])
@pytest.mark.parametrize("kept", [0.05, 0.5, 0.8])
def test_truncated_archive_is_refused(form, kept, tmp_path):
    FORMS[form](path := tmp_path / "x.sigmf", noise(30_000))
    os.truncate(path, int(kept * path.stat().st_size))
    with pytest.raises(RecordingError, match="truncated"):
        read(path)


@pytest.mark.parametrize(
    "suffix",
    ["WAV", "npy", "C16", "c8", "cu8", "cfile", "ci24", "sigmf", "sigmf.gz", "sigmf.zip"],
)
def test_name_says_what_is_written(suffix, tmp_path):
    path = tmp_path / f"x.{suffix}"
    with record(path, RATE) as recorder:
        recorder.write(SAMPLES[:100])
        recorder.write(SAMPLES[100:])
    assert list(tmp_path.iterdir()) == [path]
    assert_same(read(path))
    if suffix == "WAV":
        assert_same(wavfile.read(path)[1] @ [1, 1j] / 32768)
    elif suffix == "npy":
        assert_same(np.load(path))
    elif suffix == "C16":
        assert_same(np.fromfile(path, "<i2").reshape(-1, 2) @ [1, 1j] / 32768)
    elif suffix == "sigmf":
        assert_same(pytest.importorskip("sigmf.sigmffile").fromfile(str(path)).read_samples())


def test_wav_past_4_gb_is_written_as_rf64(tmp_path):
    head = wav.header(RATE, 2**30)
    assert (head[:4], len(head)) == (b"RF64", len(wav.header(RATE, None)))
    (tmp_path / "x").write_bytes(head + pairs(SAMPLES, "<i2").tobytes())
    assert_same(read(tmp_path / "x"))


def test_damaged_recordings_are_refused_or_read_in_bounded_memory_and_time(tmp_path):
    fuzzer = Path(__file__).with_name("fuzz_recordings.py")
    accepted = subprocess.check_output([sys.executable, fuzzer, tmp_path, "0", "50"])
    assert 0.2 < float(accepted) < 0.9
