import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from gnuradio.rateless import lte
from gnuradio.rateless.cli.commands.bench import command
from gnuradio.rateless.measure import bench
from gnuradio.rateless.measure.soak import scenarios


def run(*arguments):
    return CliRunner(mix_stderr=False).invoke(command, arguments, catch_exceptions=False)


def test_turbo_suite_covers_every_path_and_mode_beside_itpp():
    pytest.importorskip("gnuradio.rateless._itpp")
    tables = json.loads(run("turbo", "--quick", "--json").stdout)["turbo"]
    assert [table["rows"][0]["block_size"] for table in tables] == [40, 768, 6144]
    for table in tables:
        rows = {(row["codec"], row["path"]): row for row in table["rows"]}
        assert rows["IT++ LOGMAX", None]["times_itpp"] == 1
        for key in ((mode, path) for mode in ("fast", "accurate") for path in lte.simd_paths()):
            assert rows[key]["times_itpp"] > 0
            assert rows[key]["fer"] < 0.2


def test_the_slow_suites_print_their_tables():
    result = run("turbo-errors", "turbo-floor", "--quick")
    assert result.exit_code == 0
    assert "BER" in result.stdout
    assert "past the waterfall" in result.stdout


def test_without_itpp_it_says_so_and_still_measures(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnuradio.rateless._itpp", None)
    bench.itpp_speed.cache_clear()
    result = run("turbo", "--quick", "--json")
    bench.itpp_speed.cache_clear()
    assert "libitpp-dev" in result.stderr
    row = json.loads(result.stdout)["turbo"][0]["rows"][0]
    assert row["mbit_per_s"] > 0
    assert row["times_itpp"] is None


def test_an_unknown_suite_is_wrong_usage_and_the_list_names_the_right_ones():
    result = run("turbine")
    assert result.exit_code == 2
    assert "choose from" in result.stderr
    assert "turbo-floor" in run("--list").stdout


def test_soak_runs_the_seeds_that_are_named():
    *_, total = json.loads(run("soak", "--seed", "16", "--seed", "17", "--json").stdout)["soak"][0][
        "rows"
    ]
    assert (total["seeds"], total["failed"]) == (2, 0)
    assert run("turbo", "--seed", "1").exit_code == 2


def test_failed_seed_is_printed_with_its_trace_and_the_status_is_1(monkeypatch):
    soak = bench.load_suite("soak")
    monkeypatch.setattr(soak, "local", ThreadPoolExecutor)
    monkeypatch.setattr(scenarios, "FALL_S", 0.1)
    result = run("soak", "--seed", "17")
    assert result.exit_code == 1
    assert "seed 17, at " in result.stderr
    assert " sends " in result.stderr
