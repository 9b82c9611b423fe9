import subprocess

import pytest


@pytest.mark.parametrize(("target", "rounds"), [("headers", 10_000), ("samples", 300)])
def test_damaged_input_breaks_nothing_under_sanitizers(build_dir, target, rounds):
    command = [build_dir / "tests/modem/fuzz_modem", target, "1", str(rounds)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    accepted, refused = map(int, result.stdout.split())
    assert min(accepted, refused) > rounds / 20
