import contextlib
import json
import math
import os
from pathlib import Path

import pytest
from gnuradio.rateless.measure.processes.process import UnavailableError
from gnuradio.rateless.measure.processes.rig import ProcessRig
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """A test is skipped if this computer lacks what the process rig needs for it."""
    report = (yield).get_result()
    if call.excinfo and call.excinfo.errisinstance(UnavailableError):
        report.outcome = "skipped"
        report.longrepr = str(item.path), item.location[1] + 1, str(call.excinfo.value)


@pytest.fixture(scope="session")
def source_dir():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def build_dir(source_dir):
    return source_dir / "build"


@pytest.fixture
def mutate():
    """A fuzzer's step: change, insert, delete or cut off a few bytes."""

    def step(data, rng):
        data = bytearray(data)
        for _ in range(rng.randint(1, 3)):
            at, length = rng.randint(0, len(data)), rng.choice([1, 1, 2, 8])
            new = rng.choice([rng.randbytes(length), b"\xff" * length, bytes(length)])
            end, new = rng.choice(
                [(at + length, new)] * 4 + [(at, new), (at + 1, b""), (None, b"")]
            )
            data[at:end] = new
        return bytes(data)

    return step


@pytest.fixture
def fuzz_json(mutate):
    """A fuzzer's step for JSON: damage the text, or put an awkward value somewhere in it."""
    awkward = [None, True, -1, 0, 1, 3, 0.5, 2**31, 2**64, 10**400, 1e308, math.nan, math.inf]
    awkward += ["", "..", "\0", "\ud800", "x" * 5000, [], [[]], [1, "a"], [[1e308, 0]], {}]

    def step(text, rng):
        if rng.random() < 0.3:
            return b"[" * 100_000 if rng.random() < 0.01 else mutate(text, rng)
        node = root = [json.loads(text)]
        key = 0
        while isinstance(node[key], list | dict) and node[key] and rng.random() < 0.9:
            node = node[key]
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if node is not root and rng.random() < 0.1:
            del node[key]
        else:
            node[key] = rng.choice(awkward)
        return json.dumps(root[0]).encode()

    return step


@pytest.fixture
def rig(tmp_path):
    with contextlib.closing(ProcessRig(tmp_path)) as started:
        yield started
