from pathlib import Path

import numpy as np
import pytest
from gnuradio.rateless.channel.impairments import Impairments
from modem_rig import (
    BAND,
    POWER,
    Packet,
    demodulate,
    error_power,
    gaussian,
    make_packets,
    modulate,
    through,
)
from reference_burst import PREFIXES, burst, difference, field, format_1_burst, number
from scipy import signal

FINGERPRINT, SESSION = 0xFEEDF00D, 9
RECORDING = Path(__file__).with_name("format-2.ci8")
SYMBOLS = np.exp(1j * np.arange(8700) ** 2)
PACKETS = [
    Packet((FINGERPRINT, SESSION, 0, 3, 5, 0, 7, 0, 0), SYMBOLS[:4200]),
    Packet((FINGERPRINT, SESSION, 1, 3, 5, 0, 8, 0, 0), SYMBOLS[4200:8400]),
    Packet((FINGERPRINT, SESSION, 2, 3, 4, 1, 2, 50, 0), SYMBOLS[8400:8550]),
    Packet((FINGERPRINT, SESSION, 3, 3, 4, 1, 2, 200, 1), SYMBOLS[8550:]),
]
RUNS = ([0, 3, 5, 0, 7, 0, 4200], 0, 2), ([0, 0, -1, 1, -7, 50, -4050], 1, 2)


def opening(link_id=0, version=2, feedback=None, packets=True):
    bits = field(version, 4) + field(feedback is not None, 1) + field(packets, 1)
    bits += field(link_id, 16)
    if feedback is not None:
        bits += "".join(field(byte, 8) for byte in [len(feedback), *feedback])
    return bits


def run_fields(differences, same_block, length):
    return "".join(map(difference, differences)) + field(same_block, 1) + number(length - 1)


def listing(*runs, prefix=36, pilots=8):
    bits = field(PREFIXES.index(prefix), 2) + field(pilots == 4, 1) + field(SESSION, 32) + "1"
    bits += "1" + field(FINGERPRINT, 32)
    return bits + "10".join(run_fields(*run) for run in runs) + "0"  # another run, the same code


def format_1_listing(count, *runs):
    bits = field(FINGERPRINT, 32) + field(SESSION, 32) + "1" + number(count - 1)
    return bits + "".join(run_fields(*run) for run in runs)


def assert_all_heard(samples):
    heard = demodulate(samples, link_id=513)
    assert heard.feedback == [b"hello"]
    assert [packet.header for packet in heard.packets] == [packet.header for packet in PACKETS]
    assert max(error_power(packet, PACKETS) for packet in heard.packets) < 3e-3


@pytest.mark.parametrize(
    ("advice", "rate", "prefix", "pilots"),
    [(0, 24, 36, 8), (1 + 4, 48, 24, 8), (2 + 8 + 16, 96, 16, 4), (3 + 12 + 16, 192, 8, 4)],
)
def test_a_burst_is_what_the_format_page_says(advice, rate, prefix, pilots):
    fields = opening(513, feedback=b"hello") + listing(*RUNS, prefix=prefix, pilots=pilots)
    payload = [(packet.header[7], packet.symbols) for packet in PACKETS]
    expected = burst(fields, payload, rate, prefix, pilots)
    packets = [Packet(packet.header, packet.symbols, advice=advice) for packet in PACKETS]
    (sent,) = modulate(packets, b"hello", link_id=513)
    np.testing.assert_allclose(sent, expected, atol=2e-5)
    assert_all_heard(expected)


def recorded_packets():
    """A burst at each header rate and prefix; only the last is long enough for sparse pilots."""
    forms = (0, 200), (1 + 4, 200), (2 + 8, 200), (3 + 12 + 16, 8000)
    return [
        Packet((FINGERPRINT, SESSION, n, 3, 5, 0, n, 50, 1), SYMBOLS[:length], advice=advice)
        for n, (advice, length) in enumerate(forms)
    ]


def test_the_recording_of_format_2_is_still_sent_and_read():
    recorded = (np.fromfile(RECORDING, np.int8) / 127).astype(np.float32).view(np.complex64)
    sent = recorded_packets()
    np.testing.assert_allclose(np.concatenate(modulate(sent, b"hello")), recorded, atol=0.006)
    heard = demodulate(recorded)
    assert heard.feedback == [b"hello"]
    assert [packet.header for packet in heard.packets] == [packet.header for packet in sent]
    assert max(error_power(packet, sent) for packet in heard.packets) < 3e-3


def test_a_burst_of_format_1_is_read_unasked_whatever_the_offsets():
    fields = opening(513, version=1, feedback=b"hello") + format_1_listing(4, *RUNS)
    sent = format_1_burst(fields, SYMBOLS)
    assert_all_heard(sent)
    assert_all_heard(through(Impairments(35, -0.099, 100, (1, 0, 0.3), dc_offset_db=20), [sent]))


@pytest.mark.parametrize("rate", [24, 48, 96, 192])
@pytest.mark.parametrize("size", [0, 12, 58, 120, 255])
def test_feedback_of_each_header_size_is_read(size, rate):
    data = np.random.default_rng(size).bytes(size)
    assert demodulate(burst(opening(feedback=data, packets=False), rate=rate)).feedback == [data]


def test_a_later_version_is_reported_and_not_read():
    heard = demodulate(burst(opening(version=3, feedback=b"new", packets=False)))
    assert heard.status == [{"event": "other_version", "version": 3}]
    assert not heard.feedback


@pytest.mark.parametrize(
    "run",
    [
        ([0, 0, 0, 0, 0, 0, 0], 0, 1),
        ([0, 0, 0, 0, 0, 0, 2**14], 0, 1),
        ([0, 0, 256, 0, 0, 0, 9], 0, 1),
        ([0, 0, 0, 16, 0, 0, 9], 0, 1),
        ([0, 0, 0, 0, 65535, 0, 9], 0, 2),
        ([0, 0, 0, 0, 0, 0, 16000], 0, 9),
        ([0, 0, 0, 0, 0, 0, 1], 0, 4097),
    ],
)
def test_a_header_past_the_limits_is_refused(run):
    new = burst(opening() + listing(run), [(0, gaussian(600))])
    old = format_1_burst(opening(version=1) + format_1_listing(run[2], run), gaussian(600))
    heard = demodulate(np.r_[new, old])
    assert heard.status == [{"event": "bad_header"}] * 2
    assert not heard.packets


@pytest.mark.parametrize("advice", [0, 31])
def test_the_power_stays_in_the_band_and_45_db_down_outside_it(advice):
    (samples,) = modulate(make_packets(56, advice=advice))
    assert np.mean(abs(samples) ** 2) == pytest.approx(POWER, rel=0.02)
    frequency, density = signal.welch(
        np.pad(samples, 1024), nperseg=1024, detrend=False, return_onesided=False
    )
    inside = density[abs(frequency) < BAND / 2]
    assert inside.sum() > 0.995 * density.sum()
    assert density[abs(frequency) < BAND / 2 - 0.01].sum() < 0.98 * density.sum()
    down_db = 10 * np.log10(inside.mean() / density[abs(frequency) >= 0.45].max())
    print(f"{down_db:.1f} dB down")
    assert down_db > 45


@pytest.mark.parametrize("value", [0, 1, 100, 1e30, np.nan, np.inf])
def test_no_sample_reaches_full_scale_whatever_the_input(value):
    packets = make_packets(3)
    packets[1].symbols[:] = value
    (samples,) = modulate(packets)
    assert abs(samples).max() < 0.951
