import json
import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.rateless import Code, Decoder, Encoder, design
from gnuradio.rateless.cli import rateless


def run(arguments):
    return CliRunner().invoke(rateless, ["design", *shlex.split(arguments)], catch_exceptions=False)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "options",
    [
        "--layers 3 --construction closed-form --rate 6",
        "--layers 3 --construction balanced",
        "--layers 4 --kappa 2",
        "--layers 4 --construction dithered --blocks 6",
        "--layers 4 --construction dithered-paper --blocks 6",
        "--layers 4 --folds 2 --max-snr 10",
    ],
)
def test_designed_code_decodes_just_above_its_predicted_threshold(options):
    row = json.loads(run(f"{options} --info-bits 2048 -o c.json --json").stdout)["thresholds"][-1]
    code, rng = Code.load("c.json"), np.random.default_rng(0)
    payload = rng.bytes(code.payload_bytes)

    def received(snr_db):
        encoder, decoder, variance = Encoder(code, payload), Decoder(code), 10 ** (-snr_db / 10)
        for m in range(row["blocks"]):
            noise = rng.normal(0, np.sqrt(variance / 2), 2 * code.block_symbols).view(complex)
            decoder.add(m, encoder.block(m) + noise, noise_var=variance)
        return decoder.decode()

    assert received(row["predicted_db"] + 0.5) == payload
    assert received(row["predicted_db"] - 1.5) is None


@pytest.mark.parametrize("name", ["paper3", "paper4", "dithered"])
def test_profile_is_remade_by_the_command_it_records(name):
    shipped = Code.from_profile(name)
    assert run(shipped.command.removeprefix("rateless design")).exit_code == 0
    # Another machine's arithmetic may reach another matrix, but not other thresholds.
    blocks = range(1, shipped.layers + 1)
    remade = design.thresholds(Code.load(f"{name}.json"), blocks)
    assert remade == pytest.approx(design.thresholds(shipped, blocks), rel=1e-3)


def test_show_prints_and_plots_a_profile(tmp_path):
    assert "predicted dB" in run("--show packet --plot p.png").stdout
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("", "give --layers"),
        ("--layers 0", "layers must be"),
        ("--layers 3 --rate -1", "rate (bits a symbol) must be from"),
        ("--layers 3 --rate 1", "raise the rate"),
        ("--layers 3 --rate 9 --construction closed-form", "8.33"),
        ("--layers 4 --construction closed-form", "2 or 3 layers"),
        ("--layers 40 --blocks 1000", "2048 entries"),
        ("--layers 64 --folds 16", "256"),
        ("--layers 3 --folds 0", "folds"),
        ("--layers 3 --efficiency 0", "efficiency"),
        ("--layers 3 --efficiency 1.2", "efficiency"),
        ("--layers 3 --info-bits 1000", "992 and 1008"),
        ("--layers 3 --kappa 4", "kappa"),
        ("--layers 9 --construction balanced", "2 to 6 layers"),
        ("--layers 3 --plot p.doc", ".png"),
        ("--layers 3 --plot missing/p.png", "missing"),
        ("--show wide --layers 3", "--show"),
    ],
)
def test_impossible_request_is_refused_with_the_reason(options, reason, tmp_path):
    result = run(f"{options} -o c.json")
    assert result.exit_code == 2
    assert reason in result.output
    assert not list(tmp_path.iterdir())


def test_only_a_design_beyond_the_decoder_draws_a_warning():
    assert "warning" in run("--layers 2 --efficiency 0.95").output
    assert "warning" not in run("--show packet").output
