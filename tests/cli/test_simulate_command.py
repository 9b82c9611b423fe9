import csv
import json
import os
import signal
import socket
import subprocess
import time

import pytest
from click.testing import CliRunner
from gnuradio.rateless.cli import rateless
from gnuradio.rateless.measure import executors, runner

SMALL = "--profile packet --snr 12,20 --messages 6 --json"


def run(arguments):
    return CliRunner().invoke(rateless, ["simulate", *arguments.split()], catch_exceptions=False)


def points(arguments):
    return json.loads(run(arguments).output.splitlines()[-1])["points"]


@pytest.fixture(autouse=True)
def private_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.mark.parametrize("channel", ["rayleigh", "moving --harq outer-loop --snr 12"])
def test_result_depends_on_the_seed_and_not_on_the_workers(channel, monkeypatch):
    options = f"{SMALL} --channel {channel}"
    alone = points(f"{options} --workers 1")
    monkeypatch.setattr(runner, "_MAX_JOB_MESSAGES", 1)
    assert points(f"{options} --workers 3") == alone
    assert points(f"{options} --seed 1") != alone


def test_dask_cluster_gives_the_local_result():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, processes=True, **settings) as cluster:
        remote = points(f"{SMALL} --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks == 2
    assert remote == points(SMALL)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_interrupted_run_resumes_to_the_same_result(stop, build_dir, tmp_path):
    options = "--profile paper3 --blocks 1 --snr 5.7 --messages 300 --workers 1 --json"
    command = [build_dir / "bin" / "rateless", "simulate", *options.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        while not any(path.read_text().count("\n") for path in tmp_path.rglob("*.jsonl")):
            assert process.poll() is None
            time.sleep(0.005)
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        assert b"Traceback" not in process.stderr.read()  # ends only once the worker has gone too
    (journal,) = tmp_path.rglob("*.jsonl")
    with journal.open("a") as file:
        file.write('\n["torn')

    resumed = run(options).output
    assert resumed.startswith("resuming")
    assert not journal.exists()
    assert resumed.splitlines()[-1] == run(options).output.strip()


def test_finished_jobs_are_not_run_again(monkeypatch):
    first = points(f"{SMALL} --checkpoint journal")
    monkeypatch.setattr(runner, "run_job", None)
    assert points(f"{SMALL} --checkpoint journal") == first


def test_another_file_is_never_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert run(f"{SMALL} --checkpoint notes").exit_code == 2
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize(
    "options",
    [
        "--profile packet --harq known --snr 15,20 --channel awgn --channel rayleigh",
        "--profile packet --harq known --snr 15 --channel moving --doppler 5,70",
        "--profile paper3 --blocks 1,2 --snr design",
        "--profile paper3 --blocks 1.5 --snr 1:4:3",
    ],
)
def test_csv_json_and_plot_hold_the_same_points(options, tmp_path):
    printed = points(f"{options} --messages 2 --json --csv out.csv --plot out.svg")
    with open("out.csv") as file:
        assert list(csv.DictReader(file)) == [{k: str(v) for k, v in p.items()} for p in printed]
    assert printed[0]["scheme"] in (tmp_path / "out.svg").read_text()


def test_hopeless_channel_ends_with_nothing_delivered():
    (point,) = points("--profile packet --snr -40 --messages 1 --json")
    assert (point["fer"], point["efficiency"]) == (1, 0)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--snr nan", "from -40 to 60"),
        ("--snr 5:0", "must rise"),
        ("--snr 0:5:0", "step"),
        ("--snr 0:5:1e-9", "step"),
        ("--snr 1:2:3:4", "start:stop:step"),
        ("--snr design", "needs --blocks"),
        ("--snr design --blocks 1", "no design threshold"),
        ("--harq known --loss 0.1", "--harq"),
        ("--harq outer-loop --channel rayleigh", "moving or awgn"),
        ("--harq stale --channel moving", "outer-loop"),
        ("--channel moving --loss 0.1", "takes no"),
        ("--channel moving --doppler 0", "from 2 to 300"),
        ("--feedback gains", "not folded"),
        ("--profile nothing", "unknown profile"),
        ("--csv missing/out.csv", "missing"),
    ],
)
def test_wrong_usage_is_refused_with_the_reason(options, reason):
    result = run(options)
    assert result.exit_code == 2
    assert reason in result.output


def test_megabits_gives_small_messages_more_trials():
    found = points("--profile packet --harq known --snr 20 --megabits 0.03 --json")
    assert [point["messages"] for point in found] == [3, 5]


def test_missing_scheduler_is_a_plain_failure(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = run(f"--scheduler tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert result.exit_code == 1
    assert "cannot reach a Dask scheduler" in result.output
