"""The link's simulation: a few of its seeds, and whether it can be believed."""

import pytest
from gnuradio.rateless.measure.bench.soak_model import compare
from gnuradio.rateless.measure.soak import run_seed
from measure.soak_faults import FAULTS

EVERY_KIND = range(24)
ONCE_FAILED = 200, 209, 232, 321, 583, 913, 1073, 1740, 1862


@pytest.mark.parametrize("seed", [*EVERY_KIND, *ONCE_FAILED])
def test_no_invariant_is_broken(seed):
    result = run_seed(seed)
    assert result.failure == ""
    assert result.pdus > 0


def test_seed_gives_the_whole_run():
    assert run_seed(3) == run_seed(3)
    assert run_seed(3).bursts != run_seed(4).bursts


@pytest.mark.parametrize("put_back", FAULTS, ids=lambda fault: fault.__name__)
def test_fault_of_release_0_2_0_is_found(put_back, monkeypatch):
    seeds, complaint = FAULTS[put_back]
    put_back(monkeypatch)
    assert any(complaint in run_seed(seed).failure for seed in seeds)


@pytest.mark.parametrize("case", ["0 dB", "10 dB, a round trip of 0.5 s", "10 dB, one frequency"])
def test_model_takes_as_long_as_the_real_modem_and_decoder(case):
    assert compare(case, share=0.4)["ratio"] == pytest.approx(1, abs=0.12)
