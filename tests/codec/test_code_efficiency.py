"""The profiles' promised shares of capacity, from small seeded samples."""

import numpy as np
import pytest
from code_helpers import deliver, hear, new_message
from gnuradio.rateless import Code, Encoder
from gnuradio.rateless.channel.model import Channel
from gnuradio.rateless.design import evolution, folded
from gnuradio.rateless.measure.bench import _messages, integrity, receiver

FOLDED = pytest.mark.parametrize(("name", "messages"), [("bulk", 2), ("wide", 2), ("packet", 15)])
FLOORS = {"bulk": (0.885, 0.86, 0.83), "wide": (0.87, 0.85, 0.73), "packet": (0.805, 0.77, 0.66)}


def efficiency(code, snr_db, messages, fading="awgn", **options):
    if snr_db < 0 and code.folds > 1:
        options["parts"] = 1  # with so many blocks, parts add only time
    return _messages.efficiency(code, Channel(snr_db, fading), messages, **options).value / 100


@FOLDED
def test_folded_profiles_follow_capacity_from_minus_5_to_25_db(name, messages):
    code = Code.from_profile(name)
    mean, worst, at_minus_5 = FLOORS[name]
    shares = [efficiency(code, snr_db, messages) for snr_db in np.arange(0, 25.1, 2.5)]
    assert np.mean(shares) >= mean
    assert min(shares) >= worst
    assert efficiency(code, -5, messages) >= at_minus_5


@FOLDED
def test_folded_profiles_work_beyond_their_range(name, messages):
    code = Code.from_profile(name)
    assert efficiency(code, -12, 1) > (0.74 if code.extra_parity else 0.55)
    slow, fast = (efficiency(code, db, messages) * np.log2(1 + 10 ** (db / 10)) for db in (25, 40))
    assert fast >= slow


@FOLDED
@pytest.mark.parametrize("snr_db", [-5, 5, 20])
def test_misreported_noise_costs_little(name, messages, snr_db):
    code = Code.from_profile(name)
    shares = [efficiency(code, snr_db, messages, misreport_db=db) for db in (0, -1, 1)]
    assert min(shares) >= shares[0] - 0.02


@pytest.mark.parametrize("name", ["paper3", "paper4"])
def test_the_papers_codes_follow_capacity_in_eighths_of_a_block(name):
    shares = [efficiency(Code.from_profile(name), db, 20, parts=8) for db in range(-2, 6)]
    assert np.mean(shares) >= 0.82
    assert min(shares) >= 0.77


@pytest.mark.parametrize(("name", "messages"), [("bulk", 3), ("packet", 40)])
def test_decoding_to_and_fro_pays(name, messages):
    code = Code.from_profile(name)
    assert efficiency(code, 15, messages) > efficiency(code, 15, messages, soft=False) + 0.02


@pytest.mark.parametrize(("name", "blocks", "messages"), [("bulk", 18, 4), ("packet", 20, 30)])
def test_state_evolution_predicts_the_decoder(name, blocks, messages):
    code = Code.from_profile(name)
    (snr,) = evolution.predicted_thresholds(code, [blocks])
    predicted = 8 * code.payload_bytes / (blocks * code.block_symbols * np.log2(1 + snr))
    assert efficiency(code, 10 * np.log10(snr), messages) == pytest.approx(predicted, abs=0.02)


def test_bulk_holds_up_on_rayleigh_fading():
    assert efficiency(Code.from_profile("bulk"), 15, 12, "rayleigh") > 0.79


def test_wide_holds_up_under_fading_from_block_to_block():
    code = Code.from_profile("wide")
    capacity = 0
    for seed in range(10):
        rng, payload, encoder, decoder = new_message(code, seed)
        for m in range(200):
            gain = complex(*rng.standard_normal(2)) / np.sqrt(2)
            decoder.add(m, hear(encoder, m, rng, 0.1, gain), gain, 0.1)
            capacity += code.block_symbols * np.log2(1 + abs(gain) ** 2 / 0.1)
            if decoder.decode() is not None:
                break
        assert decoder.decode() == payload
    assert 10 * 8 * code.payload_bytes / capacity > 0.72


@pytest.mark.parametrize("noise_var", [1, 0.1, 0.003])
def test_a_short_payload_takes_a_short_variant(noise_var):
    packet = Code.from_profile("packet")
    symbols = {}
    for size in 64, 1500:
        code = packet.variant(packet.variant_for(size))
        rng, payload, _, decoder = new_message(code)
        delivered, count = deliver(Encoder(code, payload[:size]), decoder, rng, noise_var)
        assert delivered == payload[:size]
        symbols[size] = count * code.block_symbols
    assert symbols[64] < symbols[1500] / 4


def test_a_fresh_folded_design_is_repeatable_and_efficient():
    first, again = (folded.folded_code(6, 6, 2048, 0.85, max_snr_db=15, seed=1) for _ in range(2))
    assert first == again
    assert min(efficiency(first, snr_db, 10) for snr_db in (0, 5, 10)) > 0.72


def test_the_designers_gradient_is_its_costs_slope():
    search = folded._FoldedSearch(3, 2, 6, 0.8, 0.05, 20)
    x, direction = np.random.default_rng(0).standard_normal((2, 72))
    rise = search.cost(x + 1e-6 * direction)[0] - search.cost(x - 1e-6 * direction)[0]
    assert search.cost(x)[1] @ direction == pytest.approx(rise / 2e-6, rel=1e-5)


def test_the_receiver_suite_measures_every_column():
    speed, memory = receiver.run(quick=True)
    assert speed.rows[0]["receiver_mbit_per_s"] > 0
    assert 5 < speed.rows[0]["iterations"] < 20
    assert memory.rows[0]["megabytes"] is None or 1 < memory.rows[0]["megabytes"] < 16


def test_the_integrity_suite_meets_thresholds_and_counts_no_wrong_message():
    (table,) = integrity.run(quick=True)
    assert [row["wrong"] for row in table.rows] == [0, 0, 0]
    assert all(row["failed_visits"] > row["delivered"] / 4 for row in table.rows)


def test_fast_follows_capacity_in_a_single_pass():
    code, options = Code.from_profile("fast"), {"mode": "fast", "soft": False}
    shares = [efficiency(code, snr_db, 2, **options) for snr_db in range(0, 23, 2)]
    assert np.mean(shares) >= 0.81
    assert min(shares) >= 0.76
