import numpy as np
import pytest
from modem_rig import BAND, POWER, Packet, demodulate, gaussian, make_packets, modulate
from reference_burst import burst, difference, field, number


def opening(link_id=0, version=1, feedback=None, packets=True):
    bits = field(version, 4) + field(feedback is not None, 1) + field(packets, 1)
    bits += field(link_id, 16)
    if feedback is not None:
        bits += "".join(field(byte, 8) for byte in [len(feedback), *feedback])
    return bits


def listing(count, *runs):
    bits = field(0xFEEDF00D, 32) + field(9, 32) + "1" + number(count - 1)
    for differences, same_block, length in runs:
        bits += "".join(map(difference, differences)) + field(same_block, 1) + number(length - 1)
    return bits


def test_a_burst_is_what_the_format_page_says():
    symbols = gaussian(1100)
    packets = [
        Packet((0xFEEDF00D, 9, 40, 3, 5, 0, 7, 0, 0), symbols[:400]),
        Packet((0xFEEDF00D, 9, 41, 3, 5, 0, 8, 0, 0), symbols[400:800]),
        Packet((0xFEEDF00D, 9, 42, 3, 4, 1, 2, 50, 0), symbols[800:950]),
        Packet((0xFEEDF00D, 9, 43, 3, 4, 1, 2, 200, 1), symbols[950:]),
    ]
    runs = ([40, 3, 5, 0, 7, 0, 400], 0, 2), ([0, 0, -1, 1, -7, 50, -250], 1, 2)
    expected = burst(opening(513, feedback=b"hello") + listing(4, *runs), symbols)

    (sent,) = modulate(packets, b"hello", link_id=513)
    np.testing.assert_allclose(sent, expected, atol=2e-5)
    heard = demodulate(expected, link_id=513)
    assert heard.feedback == [b"hello"]
    assert [packet.header for packet in heard.packets] == [packet.header for packet in packets]


@pytest.mark.parametrize("size", [0, 12, 58, 120, 255])
def test_feedback_of_each_header_size_is_read(size):
    data = np.random.default_rng(size).bytes(size)
    assert demodulate(burst(opening(feedback=data, packets=False))).feedback == [data]


def test_a_later_version_is_reported_and_not_read():
    heard = demodulate(burst(opening(version=2, feedback=b"new", packets=False)))
    assert heard.status == [{"event": "other_version", "version": 2}]
    assert not heard.feedback


@pytest.mark.parametrize(
    ("count", "run"),
    [
        (1, ([0, 0, 0, 0, 0, 0, 0], 0, 1)),
        (1, ([0, 0, 0, 0, 0, 0, 2**14], 0, 1)),
        (1, ([0, 0, 256, 0, 0, 0, 9], 0, 1)),
        (1, ([0, 0, 0, 16, 0, 0, 9], 0, 1)),
        (1, ([0, 0, 0, 0, 0, 0, 9], 0, 2)),
        (2, ([0, 0, 0, 0, 65535, 0, 9], 0, 2)),
        (9, ([0, 0, 0, 0, 0, 0, 16000], 0, 9)),
        (513, ([0, 0, 0, 0, 0, 0, 1], 0, 513)),
    ],
)
def test_a_header_past_the_limits_is_refused(count, run):
    heard = demodulate(burst(opening() + listing(count, run), gaussian(600)))
    assert heard.status == [{"event": "bad_header"}]
    assert not heard.packets


def test_the_power_stays_in_the_band_and_off_dc():
    (samples,) = modulate(make_packets(56))
    spectrum = abs(np.fft.fft(samples)) ** 2
    frequency = abs(np.fft.fftfreq(len(samples)))
    assert np.mean(abs(samples) ** 2) == pytest.approx(POWER, rel=0.02)
    assert spectrum[frequency < BAND / 2].sum() > 0.995 * spectrum.sum()
    assert spectrum[frequency < BAND / 2 - 0.01].sum() < 0.98 * spectrum.sum()
    windows = samples[:-64].reshape(-1, 272)[:, 16:]
    assert abs(windows.mean(axis=1)).max() < 1e-3


@pytest.mark.parametrize("value", [0, 1, 100, 1e30, np.nan, np.inf])
def test_no_sample_reaches_full_scale_whatever_the_input(value):
    packets = make_packets(3)
    packets[1].symbols[:] = value
    (samples,) = modulate(packets)
    assert abs(samples).max() < 0.951
