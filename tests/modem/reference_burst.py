"""A second modulator, written from docs/formats/burst.md and sharing only the LTE code."""

import numpy as np
from gnuradio.rateless import lte

CARRIERS = np.r_[-100:0, 1:101]
COMB = np.r_[-98:0:5, 3:99:5]
CODEWORD_FRAMES = [*range(6, 22), *range(22, 43, 2), *range(44, 85, 4), *range(88, 169, 8)]


def qpsk(bits):
    signs = 1 - 2.0 * np.asarray(bits)
    return (signs[0::2] + 1j * signs[1::2]) / np.sqrt(2)


def make_chips():
    bits = [1] * 13
    while len(bits) < 13 + 2 * 8191:
        bits.append(bits[-13] ^ bits[-12] ^ bits[-11] ^ bits[-8])
    return qpsk(bits[13:])


CHIPS = make_chips()


def field(value, width):
    return format(value, f"0{width}b")


def number(value):
    code = format(value + 1, "b")
    return "0" * (len(code) - 1) + code


def difference(value):
    return number(2 * value if value >= 0 else -2 * value - 1)


def crc24a(bits):
    register = int(bits, 2) << 24
    while register >> 24:
        register ^= 0x1864CFB << (register.bit_length() - 25)
    return register


def frame(values):
    bins = np.zeros(256, complex)
    bins[CARRIERS] = values
    samples = np.fft.ifft(bins) * 256 * 0.25 / np.sqrt(200)
    samples *= 0.95 / np.maximum(abs(samples), 0.95)
    return np.r_[samples[-16:], samples]


def data_frame(index, symbols, salt):
    chips = CHIPS[(200 * index + salt + np.arange(200)) % 8191]
    is_pilot = np.isin(CARRIERS, COMB[2 * index % 5 :: 5])
    padded = np.r_[symbols, np.ones(192 - len(symbols))]
    values = np.empty(200, complex)
    values[is_pilot] = chips[:8]
    values[~is_pilot] = np.fft.fft(padded * chips[8:]) / np.sqrt(192)
    return frame(values)


def burst(header_bits, payload=()):
    count = next(n for n in CODEWORD_FRAMES if 24 * n >= len(header_bits) + 24)
    padded = header_bits.ljust(24 * count - 24, "0")
    check = crc24a(padded) ^ 0x5A3C96
    bits = np.array(list(padded + field(check, 24)), np.uint8)
    coded = qpsk(lte.rate_match(lte.encode(bits), 384 * count, 0))
    header = np.r_[np.exp(2j * np.pi * count * np.arange(192) / 192), coded]

    frames = [sign * frame(CHIPS[612:812]) for sign in (1, 1, 1, -1, -1, 1, -1)]
    for symbols, salt in (header, 0), (payload, check % 8191):
        for first in range(0, len(symbols), 192):
            frames.append(data_frame(len(frames) - 7, symbols[first : first + 192], salt))
    return np.concatenate([*frames, np.zeros(64)]).astype(np.complex64)
