"""Code files come back exactly, survive editors, and name the field that is damaged."""

import json
import pickle
import random

import numpy as np
import pytest
from code_helpers import random_code
from gnuradio.rateless import Code, Decoder, Encoder
from gnuradio.rateless.codec import code_file
from gnuradio.rateless.codec.code import profile_names
from hypothesis import given
from hypothesis import strategies as st

TEXT = """{
  "format": "gr-rateless code",
  "version": 1,
  "comment": "André's first try",
  "layers": 2,
  "info_bits": 512,
  "gains": [
    [3, 4],
    [[0.8, 0], [0, -0.6]]
  ]
}
"""


def load(folder, data):
    path = folder / "mine.json"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return Code.load(path)


@pytest.mark.parametrize("make", [random_code, lambda: Code.from_profile("dithered")])
def test_a_restored_code_gives_the_same_symbols(tmp_path, make):
    code = make()
    code.save(tmp_path / "code.json")
    for copy in Code.load(tmp_path / "code.json"), pickle.loads(pickle.dumps(code)):
        assert copy == code
        assert (copy.name, copy.command, copy.efficiency) == (
            code.name,
            code.command,
            code.efficiency,
        )
        np.testing.assert_array_equal(Encoder(copy, b"x").block(1), Encoder(code, b"x").block(1))


def test_the_fingerprint_covers_what_decides_the_symbols_and_nothing_else():
    gains = np.eye(4)
    base = Code(gains, layers=4)
    assert Code(-(-3 * gains).conj(), layers=4, name="other", efficiency=0.5) == base
    others = [
        Code(gains[::-1], layers=4),
        Code(gains[:3], layers=4),
        Code(gains, layers=2, folds=2),
        Code(gains, layers=4, dithered=True),
        base.variant(1),
    ]
    assert len({code.fingerprint for code in [base, *others]}) == 6


@pytest.mark.parametrize("name", profile_names())
def test_profiles_record_the_command_that_made_them(name):
    code = Code.from_profile(name)
    assert code.name == name
    assert code.command.startswith("rateless design ")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_from_any_editor_load(tmp_path, encoding, newline):
    code = load(tmp_path, TEXT.replace("\n", newline).encode(encoding))
    assert (code.name, code.layers, code.folds, code.info_bits) == ("mine", 2, 1, 512)
    np.testing.assert_allclose(code.gains, [[0.6, 0.8], [0.8, -0.6j]], rtol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 3', "version is 3"),
        ('"version": 1,', "", '"version" is missing'),
        ("gr-rateless code", "sigmf", "format must be"),
        ('"layers": 2', '"layers": "two"', "layers must be a whole number"),
        ('"layers": 2', '"layers": 2.5', "layers must be a whole number"),
        ('"layers": 2', '"layers": 0', "layers must be from 1 to 64"),
        ('"layers": 2', '"layers": 3', "gains must have 3 columns"),
        ('"layers": 2', '"layers": 2, "layers": 2', '"layers" appears twice'),
        ('"layers": 2', '"Layer": 2', 'did you mean "layers"'),
        ('"layers": 2', '"layers": 2, "dithered": "no"', "dithered must be true or false"),
        ('"layers": 2', '"layers": 2, "efficiency": 86', "efficiency must be"),
        ('"layers": 2', '"layers": 2, "name": 7', "name must be text"),
        ('"layers": 2', '"layers": two', 'line 5.*"layers"'),
        ("512", "500", "info_bits.*496 and 504"),
        ("[3, 4]", "[3]", r"gains\[1\] has 2 entries, but gains\[0\] has 1"),
        ("[3, 4]", "[0, 0]", r"gains\[0\] is all zeros"),
        ("[3, 4]", "[3, NaN]", r"gains\[0\] holds a NaN"),
        ("[3, 4]", f"[3, {10**400}]", r"gains\[0\]\[1\]"),
        ("[0, -0.6]", "[0, -0,6]", r"gains\[1\]\[1\] must be a number"),
        ("[0, -0.6]", "null", r"gains\[1\]\[1\] must be a number"),
        ("\n  ]\n}", "", '"gains": the file ends too soon'),
        ("[3, 4]", "[" * 100_000, "nested too deeply"),
        (TEXT, " ", "empty"),
        (TEXT, "// mine\n" + TEXT, "no comment lines"),
        (TEXT, "\x7fELF", "not a code file"),
    ],
    ids=lambda text: text[:24].strip(),
)
def test_damage_is_named(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=f"mine.json: .*{words}"):
        load(tmp_path, TEXT.replace(old, new))


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)


@given(field=st.sampled_from([*json.loads(TEXT), "folds", "efficiency"]), value=JSON_VALUES)
def test_any_value_loads_or_is_refused_by_name(tmp_path_factory, field, value):
    try:
        code = load(tmp_path_factory.getbasetemp(), json.dumps(json.loads(TEXT) | {field: value}))
    except ValueError as error:
        assert field in str(error)
    else:
        assert np.isfinite(Encoder(code, b"").block(0)).all()


def test_an_endless_file_is_refused():
    with pytest.raises(ValueError, match=f"at most {code_file.MAX_BYTES >> 20} MiB"):
        Code.load("/dev/zero")


def test_fuzzed_code_file_is_refused_or_works(fuzz_json, tmp_path):
    path, rng, accepted = tmp_path / "code.json", random.Random(0), 0
    Code.from_profile("paper3").save(path)
    original = path.read_bytes()
    for _ in range(1500):
        path.write_bytes(fuzz_json(original, rng))
        try:
            code = Code.load(path)
        except ValueError:
            continue
        accepted += 1
        block = Encoder(code, b"x").block(0)
        assert np.isfinite(block).all()
        Decoder(code).add(0, block, noise_var=0.1)
    assert 20 < accepted < 1480
