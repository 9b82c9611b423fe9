import subprocess

import pytest

RECORDING = ("--radio", "sigmf:r.sigmf-meta")


def run(folder, *args):
    return subprocess.run(["rateless", *args], cwd=folder, capture_output=True, text=True)


@pytest.fixture
def recorded(tmp_path):
    """A folder with a recording of a file that was sent with a code of the user's own."""
    run(tmp_path, "design", "--layers", "2", "-o", "two.json").check_returncode()
    options = ("--min-snr", "10", "--profile", "two.json")
    run(tmp_path, "send", "two.json", *RECORDING, *options).check_returncode()
    return tmp_path


def test_receiver_without_the_senders_code_says_so(recorded):
    done = run(recorded, "receive", "-o", "out", *RECORDING)
    assert done.returncode == 1
    assert "--profile" in done.stderr.splitlines()[-1]


def test_recording_is_never_replaced_by_its_own_file(recorded):
    before = (recorded / "r.sigmf-data").read_bytes()
    for args in (("receive", "-o", "r.sigmf-data"), ("send", "r.sigmf-data", "--min-snr", "20")):
        done = run(recorded, *args, *RECORDING)
        assert (done.returncode, "part of the recording" in done.stderr) == (2, True)
    assert (recorded / "r.sigmf-data").read_bytes() == before


def test_dash_is_not_taken_for_a_file_name(tmp_path):
    assert run(tmp_path, "design", "--layers", "2", "-o", "-").returncode == 2
    assert list(tmp_path.iterdir()) == []
