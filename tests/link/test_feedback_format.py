import pytest
from gnuradio.rateless.link.wire.feedback import DECODED, MAX_BYTES, Feedback, Request
from hypothesis import given
from hypothesis import strategies as st

# The examples on the format page.
EXAMPLE = bytes.fromhex("02 b424 ac02 07 8030 8028 e807 00 40  00 03 09 28 9811 01 05 01  01 00")
VERSION_1 = bytes.fromhex("01 b424 ac02 07 8030 40  00 03 28 9811 02 00 05  01 00")


def test_bytes_are_those_of_the_format_page():
    requests = {7: Request(3, 40, (range(5, 7),), 10.0, 9), 8: DECODED}
    feedback = Feedback(0x1234, 300, 7, 1.5, 1.25, requests, proof=1000)
    assert feedback.pack() == EXAMPLE
    assert Feedback.unpack(EXAMPLE) == feedback


def test_version_1_is_still_read():
    requests = {7: Request(3, 40, (range(1), range(5, 6)), 10.0), 8: DECODED}
    assert Feedback.unpack(VERSION_1) == Feedback(0x1234, 300, 7, 1.5, 1.5, requests, proof=None)


def test_what_does_not_fit_is_marked_as_unsaid():
    request = Request(1000, 100_000, (range(3, 5),) * 8)
    data = Feedback(2**32 - 1, 5, 100, 1.0, 1.0, dict.fromkeys(range(100, 164), request)).pack()
    read = Feedback.unpack(data)
    assert len(data) <= MAX_BYTES
    assert read.requests == dict.fromkeys(range(100, read.horizon), request)
    assert 105 < read.horizon < 164


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "cut short"),
        (b"\x04" + EXAMPLE[1:], "version 4"),
        (EXAMPLE[:-1], "cut short"),
        (EXAMPLE + b"\x80", "inside a number"),
        (b"\x01" + b"\xff" * 9, "over 32 bits"),
        (bytes(300), "over the limit"),
    ],
)
def test_damage_is_named(data, cause):
    with pytest.raises(ValueError, match=cause):
        Feedback.unpack(data)


@given(st.integers(1, len(EXAMPLE)), st.binary(max_size=40))
def test_any_bytes_are_refused_or_read_the_same_again(kept, tail):
    try:
        feedback = Feedback.unpack(EXAMPLE[:kept] + tail)
    except ValueError:
        return
    assert Feedback.unpack(feedback.pack()) == feedback
