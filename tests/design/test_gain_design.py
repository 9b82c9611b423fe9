import numpy as np
import pytest
from gnuradio.rateless import design
from gnuradio.rateless.design import numerical
from hypothesis import given
from hypothesis import strategies as st


def rates_by_determinants(gains, snr):
    """The paper's own formula, with no factorisation in common with the product."""
    totals = [
        np.linalg.slogdet(np.eye(len(gains)) + snr * gains[:, :n] @ gains[:, :n].conj().T)[1]
        for n in range(gains.shape[1] + 1)
    ]
    return np.diff(totals) / np.log(2)


def worst_shortfall(gains, rate, first=1):
    layers, worst = gains.shape[1], 0
    for m in range(first, len(gains) + 1):
        snr = 2 ** (rate / m) - 1 if m <= layers else (2 ** (rate / layers) - 1) * layers / m
        worst = max(worst, 1 - rates_by_determinants(gains[:m], snr).min() * layers / rate)
    return worst


@given(st.integers(1, 6), st.integers(1, 6), st.floats(0.01, 1000), st.integers(0, 99))
def test_layer_rates_are_differences_of_log_determinants(blocks, layers, snr, seed):
    gains = np.random.default_rng(seed).standard_normal((blocks, 2 * layers)).view(complex)
    assert design.layer_rates(gains, snr) == pytest.approx(rates_by_determinants(gains, snr))


@given(st.sampled_from([2, 3]), st.floats(0.05, 8.33))
def test_closed_forms_are_unitary_and_perfect(layers, rate):
    gains = design.closed_form(layers, rate)
    assert gains @ gains.conj().T == pytest.approx(np.eye(layers), abs=1e-9)
    assert worst_shortfall(gains, rate) < 1e-8


def test_past_its_bound_the_3x3_form_is_refused_and_the_search_takes_over():
    with pytest.raises(ValueError, match=r"8\.33.*unitary"):
        design.closed_form(3, 8.34)
    assert 0 < worst_shortfall(design.gain_matrix(3, 3, 9), 9) < 0.01


@pytest.mark.parametrize(
    ("layers", "blocks", "rate", "limit"),
    [
        (4, 4, 8, 0.001),
        (10, 10, 20, 0.001),
        (3, 10, 5, 0.011),
        (12, 48, 9.3, 0.011),
        (6, 3, 4, 0.001),
    ],
)
def test_search_comes_close_to_the_layering_bound(layers, blocks, rate, limit):
    gains = design.gain_matrix(layers, blocks, rate)
    assert gains.shape == (blocks, layers)
    assert np.linalg.norm(gains, axis=1) == pytest.approx(1)
    assert worst_shortfall(gains, rate) < limit


def test_a_seed_repeats_its_search():
    first = design.gain_matrix(4, 4, 3, seed=1)
    assert np.array_equal(first, design.gain_matrix(4, 4, 3, seed=1))
    assert not np.allclose(first, design.gain_matrix(4, 4, 3, seed=2))


def test_search_picks_a_perfect_code_that_is_also_good_between_blocks():
    gains, snr = design.gain_matrix(4, 4, 3.065), 2 ** (3.065 / 1.5) - 1
    rates = (rates_by_determinants(gains[:1], snr) + rates_by_determinants(gains[:2], snr)) / 2
    assert rates.min() > 0.96 * 3.065 / 4  # other perfect codes fall to 0.93


def test_kappa_makes_thresholds_dense_from_that_block_on():
    assert worst_shortfall(design.gain_matrix(6, 6, 2, kappa=3), 6, first=3) < 0.001


@pytest.mark.parametrize(("kappa", "norm"), [(1, 2), (3, 8)])
def test_search_gradient_is_that_of_its_cost(kappa, norm):
    search = numerical._Search(3, 5, 4.0, kappa)
    x, direction = np.random.default_rng(0).standard_normal((2, 24))
    ahead, behind = (search.cost(x + step * direction, norm)[0] for step in (1e-6, -1e-6))
    assert search.cost(x, norm)[1] @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-5)


def block_sinrs(powers, snr):
    return np.array(
        [[snr * p / (1 + snr * sum(row[:n])) for n, p in enumerate(row)] for row in powers]
    )


@given(st.integers(1, 8), st.integers(1, 20), st.floats(0.1, 16))
def test_paper_allocation_gives_each_layer_its_share_of_information(layers, blocks, rate):
    powers = design.power_allocation(layers, blocks, rate)
    assert powers.min() > 0
    assert powers.sum(axis=1) == pytest.approx(1)
    information = np.log2(1 + block_sinrs(powers, 2 ** (rate / blocks) - 1)).sum(axis=0)
    assert information == pytest.approx(rate / layers)


@given(st.integers(1, 8), st.integers(1, 8), st.floats(0.1, 2))
def test_mrc_allocation_gives_each_layer_its_sinr_within_the_bound(layers, blocks, layer_rate):
    powers, thresholds = design.mrc_power_allocation(layers, blocks, layers * layer_rate)
    assert block_sinrs(powers, thresholds[-1]).sum(axis=0) == pytest.approx(2**layer_rate - 1)
    efficiency = layers * layer_rate / blocks / np.log2(1 + thresholds[-1])
    assert design.dithered_efficiency_bound(layer_rate) <= efficiency <= 1 + 1e-9


@pytest.mark.parametrize("make", [design.gain_matrix, design.power_allocation])
@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((0, 3, 2), "layers"),
        ((1000, 3, 2), "layers"),
        ((3, 0, 2), "blocks"),
        ((3, 10**9, 2), "blocks"),
        ((3, 3, -1), "rate"),
        ((3, 3, float("nan")), "rate"),
        ((3, 3, 1e6), "rate"),
    ],
)
def test_impossible_requests_are_refused_with_the_reason(make, arguments, reason):
    with pytest.raises(ValueError, match=reason):
        make(*arguments)


def test_a_fraction_of_a_layer_is_refused():
    with pytest.raises(TypeError, match="layers must be a whole number"):
        design.gain_matrix(2.5, 3, 2)


@pytest.mark.parametrize(
    ("call", "error", "name"),
    [
        (lambda: design.thresholds("wide", [1]), TypeError, "code"),
        (lambda: design.layer_rates(np.eye(2), -1), ValueError, "snr"),
        (lambda: design.gain_matrix(2, 2, "5"), TypeError, "rate"),
    ],
)
def test_a_wrong_argument_is_named(call, error, name):
    with pytest.raises(error, match=name):
        call()
