import numpy as np
import pytest
from gnuradio.rateless import Code, design
from gnuradio.rateless.design.analysis import mrc_sinr
from hypothesis import given
from hypothesis import strategies as st

THREE = Code(design.closed_form(3, 2 / 0.855), layers=3, efficiency=0.855)
DITHERED = Code.from_profile("dithered")


@given(st.floats(0.1, 2.08), st.floats(0, 0.999))
def test_closed_form_is_perfect_for_any_first_gain(rate, share):
    first = share * (2**rate - 1)
    gains = design.time_varying_matrix(rate, first)
    assert gains @ gains.conj().T == pytest.approx(np.eye(2), abs=1e-7)
    rates = design.layer_rates(gains, [first, 2**rate / (1 + first) - 1])
    assert rates == pytest.approx(rate / 3)


def test_closed_form_refuses_rates_past_its_range():
    with pytest.raises(ValueError, match=r"below 2\.08"):
        design.time_varying_matrix(2.1, 1.0)


@pytest.mark.parametrize("first", [0.03, 0.5, 1.5, 2.7])
def test_next_row_is_the_closed_form_where_that_exists(first):
    code = Code(design.closed_form(3, 2), layers=3, efficiency=1)
    row = design.next_row(code, code.gains[:1], [first])
    assert np.abs(row) == pytest.approx(np.abs(design.time_varying_matrix(2, first)[1]), abs=1e-4)


@given(st.floats(0, 0.9))
def test_next_row_is_all_but_perfect_at_the_prescaled_rate(share):
    rate = 2 / THREE.efficiency
    first = share * (2**rate - 1)
    rows = [THREE.gains[0], design.next_row(THREE, THREE.gains[:1], [first])]
    rates = design.layer_rates(rows, [first, 2**rate / (1 + first) - 1])
    assert rates == pytest.approx(rate / 3, rel=2e-4)


def test_adaptive_powers_bring_all_layers_to_their_sinr_together():
    rows, snrs = [], []
    for snr in (3.0, 0.0, 0.4, 1.1):
        rows.append(design.next_row(DITHERED, rows, snrs))
        snrs.append(snr)
    powers = np.abs([*rows, design.next_row(DITHERED, rows, snrs)]) ** 2
    needed = 2 ** (2 / 3 / DITHERED.efficiency) - 1
    held = mrc_sinr(powers[:-1], snrs).sum(axis=0)
    enough = (needed - held[0]) / powers[-1, 0]  # the SNR that completes the bottom layer
    assert mrc_sinr(powers, [*snrs, enough]).sum(axis=0) == pytest.approx(needed, rel=1e-4)


@pytest.mark.parametrize("code", [THREE, DITHERED])
@given(st.lists(st.floats() | st.floats(0, 10), max_size=8))
def test_any_history_gives_a_unit_row(code, reports):
    rows = []
    for count in range(len(reports) + 1):
        rows.append(design.next_row(code, rows, reports[:count]))
        assert np.linalg.norm(rows[-1]) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("code", [THREE, DITHERED])
def test_lost_first_block_is_sent_again_with_the_same_powers(code):
    row = design.next_row(code, code.gains[:1], [0])
    assert np.abs(row) == pytest.approx(np.abs(code.gains[0]), abs=1e-5)


def test_folded_codes_and_ragged_histories_are_refused():
    with pytest.raises(ValueError, match="folded"):
        design.next_row(Code.from_profile("packet"), [], [])
    with pytest.raises(ValueError, match="for each of the 2 SNRs"):
        design.next_row(THREE, THREE.gains[:1], [1, 2])


TAKE_SNRS = [
    lambda snrs: design.next_row(THREE, np.ones((4, 3)), snrs),
    lambda snrs: design.layer_rates(np.ones((4, 3)), snrs),
    lambda snrs: design.adaptive_powers(np.ones((4, 3)), snrs, 20),
]


@pytest.mark.parametrize("call", TAKE_SNRS)
def test_matrix_of_snrs_is_not_taken_as_one_history(call):
    with pytest.raises(ValueError, match=r"one SNR for each block.*\(2, 2\)"):
        call([[1, 2], [3, 4]])


@pytest.mark.parametrize("call", TAKE_SNRS)
def test_column_of_snrs_has_one_for_each_block(call):
    assert np.array_equal(call([[1], [2], [3], [4]]), call([1, 2, 3, 4]))


def test_transposed_or_stacked_rows_are_refused():
    with pytest.raises(ValueError, match=r"\(blocks, 3\), not \(3, 2\)"):
        design.next_row(THREE, np.ones((3, 2)), [1, 2])
    with pytest.raises(ValueError, match=r"\(blocks, layers\), not \(2, 2, 3\)"):
        design.adaptive_powers(np.ones((2, 2, 3)), [1, 2], 20)
