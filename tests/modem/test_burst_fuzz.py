import subprocess

import pytest


def fuzz(build_dir, target, rounds):
    """How many inputs were accepted, and how many refused."""
    command = [build_dir / "tests/modem/fuzz_modem", target, "1", str(rounds)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return tuple(map(int, result.stdout.split()))


@pytest.mark.parametrize(("target", "rounds"), [("headers", 10_000), ("samples", 120)])
def test_damaged_input_breaks_nothing_under_sanitizers(build_dir, target, rounds):
    assert min(fuzz(build_dir, target, rounds)) > rounds / 40


def test_noise_tones_and_impulses_deliver_nothing_under_sanitizers(build_dir):
    assert fuzz(build_dir, "idle", 60) == (0, 60)
