import numpy as np
import pytest
from gnuradio.rateless.channel.impairments import Impairments
from gnuradio.rateless.measure.bench._interferers import Interferer
from modem_rig import demodulate, make_packets, modulate, through, worth_db

# Two long bursts and four short ones, in the safe form and in the lightest.
SENT = make_packets(84, per_burst=40)
for packet in SENT[40:]:
    packet.advice = 31
for packet in SENT[80:]:
    packet.header = (*packet.header[:-1], 1)
OFFSET = 0.003


@pytest.fixture(scope="module")
def samples():
    return through(Impairments(10, OFFSET, 20), modulate(SENT))


@pytest.mark.parametrize(
    ("name", "kind", "frequencies"),
    [
        ("neighbour", "neighbour", [0.47]),
        ("tones", "tone", [-0.2871, 0.031, 0.1234]),
        ("narrow", "neighbour", [-0.2846, 0.0335, 0.1259]),
        ("three-fm", "neighbour", [-0.2871, 0.031, 0.1234]),
        ("impulses", "impulses", [-OFFSET]),
    ],
)
def test_an_interferer_costs_under_2_db_and_is_named(samples, name, kind, frequencies):
    heard = demodulate(Interferer(name, OFFSET)(samples))
    assert len(heard.packets) == len(SENT)
    assert worth_db(heard, SENT) > 8.5
    events = heard.events("interference")
    assert {event["kind"] for event in events} == {kind}
    for event in events:
        assert min(abs(event["frequency"] - OFFSET - f) for f in frequencies) < 0.002


def test_impulses_are_found_beneath_a_neighbour(samples):
    heard = demodulate(Interferer("impulses")(Interferer("neighbour", OFFSET)(samples)))
    assert worth_db(heard, SENT) > 9
    assert {event["kind"] for event in heard.events("interference")} == {"neighbour", "impulses"}


def test_a_tone_is_named_with_its_level_while_no_burst_is_heard():
    noise = through(Impairments(0), [np.zeros(2**17, np.complex64)])
    tone = 10 * noise.std() * np.exp(2j * np.pi * -0.2 * np.arange(len(noise)))
    (event,) = demodulate(noise + tone).events("interference")
    assert (event["kind"], event["frequency"]) == ("tone", pytest.approx(-0.2, abs=1e-3))
    assert event["level_db"] == pytest.approx(20, abs=1)


def test_clear_air_names_nothing(samples):
    assert not demodulate(samples).events("interference")


@pytest.mark.parametrize("mirror", [np.conj, lambda x: x.imag + 1j * x.real])
def test_a_mirrored_spectrum_is_read_and_named(samples, mirror):
    heard = demodulate(mirror(samples))
    assert worth_db(heard, SENT) > 9.8
    assert {event["kind"] for event in heard.events("interference")} == {"mirrored"}
