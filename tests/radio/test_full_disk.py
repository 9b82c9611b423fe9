"""A recording that does not fit is absent, and the error names it."""

import contextlib
import errno
import os
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio.rateless.radio.recordings import open_recording, record

NAMES = ["a.sigmf-meta", "a.sigmf", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip", "a.wav", "a.npy"]
NAMES += ["a.cf32", "a.cu8"]


@contextlib.contextmanager
def files_limited_to(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("count", [4, 5000], ids=["shorter than its metadata", "long"])
@pytest.mark.parametrize("name", NAMES)
def test_recording_is_whole_or_the_older_one_stays_wherever_room_runs_out(name, count, tmp_path):
    path = tmp_path / name
    samples = np.random.default_rng(0).normal(0, 0.1, 2 * count).astype("<f4").view("<c8")
    with record(path, 1e6) as recorder:
        recorder.write(samples[:2])
    older = contents(tmp_path)
    for failures, room in enumerate(np.geomspace(1, 100_000, 60).astype(int).tolist()):
        try:
            with files_limited_to(room), record(path, 2e6) as recorder:
                for piece in np.array_split(samples, 3):
                    with contextlib.suppress(OSError):  # as when it ends only a block's thread
                        recorder.write(piece)
        except OSError as error:
            assert error.errno == errno.EFBIG
            assert Path(error.filename).name in older
            assert contents(tmp_path) == older
        else:
            assert failures
            break
    with contextlib.ExitStack() as stack:
        heard = np.concatenate(list(open_recording(path, stack).read()))
    assert len(heard) == count
    np.testing.assert_allclose(heard, samples, atol=0.01)


def test_samples_are_not_left_alone_when_their_metadata_cannot_be_renamed(tmp_path):
    path = tmp_path / "a.sigmf-meta"
    with pytest.raises(OSError) as caught, record(path, 1e6):
        path.mkdir()
    assert caught.value.filename == str(path)
    assert os.listdir(tmp_path) == [path.name]


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("receive -o copy --radio sigmf:sent --record full/a", "full/a.sigmf-data"),
        ("receive -o copy --radio sigmf:sent --record full/a.sigmf.gz", "full/a.sigmf.gz"),
        ("send file --min-snr 10 --radio sigmf:full/a.wav", "full/a.wav"),
        ("send file --min-snr 10 --radio sigmf:- >/dev/full", "standard output"),
    ],
)
def test_command_on_a_full_disk_names_the_file_and_leaves_nothing(command, named, rig):
    mount = "mount -t tmpfs -o size=16k tmpfs full"
    (rig.folder / "full").mkdir()
    shell = "unshare", "-rm", "sh", "-c"
    if subprocess.run([*shell, mount], cwd=rig.folder, capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted here")
    rig.make_file(6000)
    rig.send("--radio", "sigmf:sent", "--min-snr", 10).ends()
    app = rig.spawn(*shell, f"{mount} && rateless {command}; echo $?; ls -A full").ends()
    assert app.output == b"1\n"
    assert app.log.splitlines()[-1] == f"Error: {named}: No space left on device"
