"""The C++ core's own checks, on this CPU and on emulated ones."""

import platform
import shutil
import subprocess

import pytest
from gnuradio.rateless import lte


@pytest.fixture(autouse=True)
def no_forced_path(monkeypatch):
    monkeypatch.delenv("RATELESS_SIMD", raising=False)


def paths_checked(*command):
    if not shutil.which(command[0]) and str(command[0]).startswith("qemu"):
        pytest.skip(f"needs {command[0]}")
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_core_passes_on_every_path(build_dir):
    assert paths_checked(build_dir / "tests/lte/lte-core-checks") == lte.simd_paths()


def test_core_passes_under_the_sanitizers(build_dir):
    assert paths_checked(build_dir / "tests/lte/sanitized/lte-core-checks") == lte.simd_paths()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 build")
def test_library_loads_and_runs_on_a_cpu_without_avx(build_dir):
    program = build_dir / "tests/lte/lte-core-checks"
    assert paths_checked("qemu-x86_64", "-cpu", "qemu64", program) == ["sse2"]


@pytest.mark.skipif(not shutil.which("aarch64-linux-gnu-g++"), reason="needs a cross compiler")
def test_core_passes_with_neon(build_dir):
    program = build_dir / "tests/lte/aarch64/lte-core-checks"
    assert paths_checked("qemu-aarch64", program) == ["neon"]
