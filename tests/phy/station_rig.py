"""What the tests of stations on the simulated air share."""

import numpy as np
from gnuradio.rateless.channel.impairments import Impairments
from gnuradio.rateless.measure.bench._air import impaired


def pdus(*sizes, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for size in sizes]


def received(end):
    return [pdu for _, pdu in end.received]


def send(end, data):
    for pdu in data:
        end.send(pdu)
    return data


def settle(air, seconds=60):
    assert air.run(lambda: all(end.is_idle for end in air.ends), seconds)


def newcomer(air, snr_db=10):
    return air.join(impaired(Impairments(snr_db), 77 + len(air.ends)))


def hide(one, other):
    one.hidden.add(other)
    other.hidden.add(one)
