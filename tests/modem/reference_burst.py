"""A second modulator, written from docs/formats/burst.md and sharing only the LTE code."""

import numpy as np
from gnuradio.rateless import lte

CARRIERS = np.r_[-100:0, 1:101]
COMB = np.r_[-98:0:5, 3:99:5]
PREFIXES = 8, 16, 24, 36
LENGTHS = [*range(1, 24), *range(24, 48, 2), *range(48, 96, 4), *range(96, 177, 8)]
FIRST_TONES = {24: 0, 48: 0, 96: 64, 192: 128}
BLOCK_SIZES = [*range(40, 512, 8), *range(512, 1024, 16), *range(1024, 2048, 32)]
BLOCK_SIZES += range(2048, 4097, 64)
LONG_SIGNS = 1, 1, 1, -1, -1, 1, -1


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


def frame(values, prefix=16):
    bins = np.zeros(256, complex)
    bins[CARRIERS] = values
    samples = np.fft.ifft(bins) * 256 * 0.25 / np.sqrt(200)
    return np.r_[samples[-prefix:], samples]


def preamble(first_chip, signs):
    return [sign * frame(CHIPS[first_chip : first_chip + 200]) for sign in signs]


def data_frame(index, symbols, salt=0, prefix=16, pilots=8, spread=False):
    chips = CHIPS[(200 * index + salt + np.arange(200)) % 8191]
    step = 40 // pilots
    is_pilot = np.isin(CARRIERS, COMB[7 * index % step :: step])
    values, scrambled = np.empty(200, complex), symbols * chips[pilots:]
    values[is_pilot] = chips[:pilots]
    values[~is_pilot] = np.fft.fft(scrambled, norm="ortho") if spread else scrambled
    return frame(values, prefix)


def coded_header(fields, block_size, frames, tone):
    """The symbols of the size frame and the header, a row for each frame, and the salt."""
    padded = fields.ljust(block_size - 24, "0")
    check = crc24a(padded) ^ 0x5A3C96
    bits = np.array(list(padded + field(check, 24)), np.uint8)
    coded = qpsk(lte.rate_match(lte.encode(bits), 384 * frames, 0))
    size = np.exp(2j * np.pi * tone * np.arange(192) / 192)
    return np.r_[size, coded].reshape(-1, 192), check % 8191


def filled(symbols, width):
    return np.r_[symbols, np.ones(-len(symbols) % width)].reshape(-1, width)


def shaped(samples):
    taps = 0.85 * np.sinc(0.85 * np.arange(-24, 25)) * np.kaiser(49, 4.5)
    return np.r_[np.convolve(samples, taps), np.zeros(136)].astype(np.complex64)


def burst(fields, packets=(), rate=24, prefix=36, pilots=8):
    """`packets` are pairs of an offset and symbols. The fields must name this prefix and pilots."""
    for place, length in enumerate(LENGTHS):
        block_size = max((size for size in BLOCK_SIZES if size <= rate * length), default=0)
        if block_size >= len(fields) + 24 and (rate > 24 or length >= 6):
            header, salt = coded_header(fields, block_size, length, FIRST_TONES[rate] + place)
            break
    frames = preamble(7894, LONG_SIGNS) if rate == 24 else preamble(5550, (1, 1, -1))
    frames += [data_frame(index, symbols) for index, symbols in enumerate(header)]

    payload = filled([symbol for _, symbols in packets for symbol in symbols], 200 - pilots)
    places = [offset + i for offset, symbols in packets for i in range(len(symbols))]
    places = np.r_[places, np.arange(payload.size - len(places))].reshape(payload.shape)
    for index, (symbols, keys) in enumerate(zip(payload, 233 * places % 377, strict=True)):
        ordered = symbols[np.argsort(keys, kind="stable")]
        frames.append(data_frame(len(header) + index, ordered, salt, prefix, pilots))
    return shaped(np.concatenate(frames))


def format_1_burst(fields, payload=()):
    length = next(n for n in range(6, 169) if 24 * n in BLOCK_SIZES and 24 * n >= len(fields) + 24)
    header, payload_salt = coded_header(fields, 24 * length, length, length)
    frames = preamble(612, LONG_SIGNS)
    for rows, salt in (header, 0), (filled(payload, 192), payload_salt):
        for symbols in rows:
            frames.append(data_frame(len(frames) - 7, symbols, salt, spread=True))
    return np.concatenate([*frames, np.zeros(64)]).astype(np.complex64)
