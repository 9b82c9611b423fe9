import json

import pytest
from click.testing import CliRunner
from gnuradio.rateless.cli import rateless
from gnuradio.rateless.measure import executors
from gnuradio.rateless.measure.reproduce import curves, figures, published, tables


def reproduce(folder, *options):
    arguments = ["reproduce", "--no-simulation", "-o", str(folder), *options]
    return CliRunner().invoke(rateless, arguments, catch_exceptions=False)


def test_every_table_matches_the_paper(tmp_path):
    result = reproduce(tmp_path, "--json")
    assert result.exit_code == 0
    assert [entry["matches"] for entry in json.loads(result.stdout)["results"]] == [True] * 10
    assert (tmp_path / "dithered-bound.png").exists()


def test_one_wrong_digit_is_marked_and_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "ALL", [tables.dithered_code])
    monkeypatch.setattr(published, "ALLOCATION_GAINS_DB", [0, -12.31, -16.78, -19.29, -20.99])
    result = reproduce(tmp_path)
    assert result.exit_code == 1
    assert "!-12.30" in result.output


@pytest.mark.parametrize("start", [0.8, 0.9])
def test_crossing_is_found_from_either_side(start):
    found = curves.crossing(
        lambda efficiency: 1e-3 * 10 ** (70 * (efficiency - 0.8637)), 1e-3, start
    )
    assert found == pytest.approx(0.8637)


def test_simulations_follow_the_paper_at_one_error_rate(monkeypatch):
    monkeypatch.setattr(curves.Curves, "blocks", lambda self, layers: [1.5, layers])
    measured = curves.Curves(full=False, literal=False, seed=0)
    measured.error_rates = [1e-2]
    steps = []
    with executors.local(2) as executor:
        measured.measure(executor, steps.append)
    assert [comparison.matches for comparison in measured.comparisons()] == [True] * 3
    assert sum(steps) == measured.size
    assert len(figures.simulation_figure(measured).axes) == 2
