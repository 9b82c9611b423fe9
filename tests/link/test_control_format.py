"""A station's control bytes, against docs/formats/station.md."""

import contextlib

import pytest
from gnuradio.rateless.link.wire.control import (
    Control,
    Intent,
    Load,
    Role,
    Service,
    Step,
    UnknownFormatError,
)
from hypothesis import given
from hypothesis import strategies as st

EXAMPLE = Control(
    0xA1B2C3,
    0x010203,
    serial=258,
    echo=7,
    asks=True,
    intent=Intent.OPEN,
    retries=1,
    missed=2,
    advice=5,
    snr_db=10,
    delays=(0, 9),
)
WITH_EXTENSIONS = "04 a1b2c3 010203 0102 0007 78 21c845 0009"


@pytest.mark.parametrize(
    ("control", "text"),
    [
        (EXAMPLE, "04 a1b2c3 010203 0102 0007 78 218845 0009"),
        (
            Control(5, role=Role.CALL, asks=True, snr_db=-20, service=Service("file", "nothing")),
            "04 000005 000000 0000 0000 00 600000 10",
        ),
    ],
)
def test_control_bytes_are_those_of_the_format_page(control, text):
    data = bytes.fromhex(text)
    assert (control.pack(), Control.unpack(data)) == (data, control)


def test_extension_of_even_type_is_skipped():
    assert Control.unpack(bytes.fromhex(WITH_EXTENSIONS + "02 03 aabbcc  06 00  00")) == EXAMPLE


def test_load_is_extension_4():
    loaded = EXAMPLE._replace(load=Load(Step.SURPLUS, 0.4))
    assert loaded.pack() == bytes.fromhex(WITH_EXTENSIONS + "04 02 02 66  00")
    # A later release may have more steps, and more bytes.
    assert Control.unpack(bytes.fromhex(WITH_EXTENSIONS + "04 03 07 66 aa  00")) == loaded
    with pytest.raises(ValueError, match="cut short"):
        Control.unpack(bytes.fromhex(WITH_EXTENSIONS + "04 01 02  00"))


@pytest.mark.parametrize(
    "text", [WITH_EXTENSIONS + "01 01 aa 00", "03 31 a1b2c3 010203 0102 0007 0005 78 0009", "05"]
)
def test_odd_extension_and_other_kinds_are_of_another_release(text):
    with pytest.raises(UnknownFormatError):
        Control.unpack(bytes.fromhex(text))


@given(st.binary(max_size=40))
def test_any_bytes_are_either_refused_or_have_a_source(rest):
    with contextlib.suppress(ValueError):
        assert Control.unpack(b"\x04" + rest).source


@pytest.mark.parametrize(
    ("one", "other", "suit"),
    [
        (("file", "nothing"), ("nothing", "file"), True),
        (("file", "nothing"), ("anything", "anything"), True),
        (("file", "nothing"), ("file", "nothing"), False),
        (("file", "nothing"), ("nothing", "stream"), False),
        (("ip", "ip"), ("nothing", "file"), False),
    ],
)
def test_stations_suit_each_other_if_each_takes_what_the_other_gives(one, other, suit):
    assert Service(*one).suits(Service(*other)) == Service(*other).suits(Service(*one)) == suit
