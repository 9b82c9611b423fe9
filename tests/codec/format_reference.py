"""docs/formats/message.md in plain Python. It takes only LTE's code from the product."""

import math
import zlib

import numpy as np
from gnuradio.rateless import lte

MASK = 2**64 - 1


def mix(x):
    x = (x + 0x9E3779B97F4A7C15) & MASK
    x = ((x ^ x >> 30) * 0xBF58476D1CE4E5B9) & MASK
    x = ((x ^ x >> 27) * 0x94D049BB133111EB) & MASK
    return x ^ x >> 31


def word(purpose, a, b, i):
    return mix((mix(mix(mix(purpose) ^ a) ^ b) + i) & MASK)


def signs(purpose, a, b, count):
    words = [word(purpose, a, b, i) for i in range(count // 64 + 1)]
    return np.array([1 - 2 * (words[n // 64] >> n % 64 & 1) for n in range(count)])


def crc24a(data):
    register = 0
    for byte in data:
        register ^= byte << 16
        for _ in range(8):
            register = register << 1 ^ (0x1864CFB if register & 0x800000 else 0)
    return register


def message_bytes(code, payload):
    size = code.layers * (code.info_bits // 8 - 3)
    body = (len(payload).to_bytes(2, "big") + payload).ljust(size - 4, b"\0")
    return body + zlib.crc32(body).to_bytes(4, "big")


def layer_bits(code, message):
    size = code.info_bits // 8 - 3
    shares = [message[layer * size : (layer + 1) * size] for layer in range(code.layers)]
    checked = [
        share + (crc24a(share) ^ (0xA5C300 + layer)).to_bytes(3, "big")
        for layer, share in enumerate(shares)
    ]
    return [np.unpackbits(np.frombuffer(row, np.uint8)) for row in checked]


def codewords(code, message):
    """Each layer's three streams of bits."""
    return np.array([lte.encode(bits) for bits in layer_bits(code, message)])


def fresh_parity(bits):
    """From one trellis: the parity of polynomial 17, and that of 11."""
    a = [0, 0, 0]
    for bit in bits.tolist():
        a.append(bit ^ a[-2] ^ a[-3])
    a = np.array(a)
    return a[3:] ^ a[2:-1] ^ a[1:-2] ^ a[:-3], a[3:] ^ a[:-3]


def parity_blocks(code):
    return -(-code.layers * code.extra_parity * code.info_bits // code.block_symbols)


def parity_block(code, parities, place):
    size, layers = code.info_bits, code.layers
    stride = 377 * size // 610
    while math.gcd(stride, size) != 1:
        stride += 1
    symbols = []
    for n in range(code.block_symbols):
        t = (place * code.block_symbols + n) % (layers * code.extra_parity * size)
        q = t // layers
        trellises = parities[(t + word(5, 0, 0, q)) % layers]
        real, imaginary = (
            (1 - 2 * trellises[part][q // size][q * stride % size])
            * (1 - 2 * (word(6, 0, 0, (2 * t + part) // 64) >> (2 * t + part) % 64 & 1))
            for part in (0, 1)
        )
        symbols.append(complex(real, imaginary) / np.sqrt(2))
    return np.array(symbols)


def pieces(code, layer, streams):
    symbols = -(-streams.size // (2 * code.folds))
    slots = 2 * code.folds * symbols
    bits = np.append(streams.ravel(), np.zeros(slots - streams.size, int))
    read = np.concatenate([bits[55 * i % 89 :: 89] for i in range(89)])
    values = (1 - 2 * np.roll(read, word(2, layer, 0, 0) % slots)) * signs(1, layer, 0, slots)
    return ((values[::2] + 1j * values[1::2]) / np.sqrt(2)).reshape(code.folds, symbols)


def row(code, m):
    if m < len(code.gains):
        return code.gains[m]
    columns = code.layers * code.folds
    round_number, place = divmod(m - len(code.gains), parity_blocks(code) + columns)
    a, b = divmod(place - parity_blocks(code), code.folds)
    layer, piece = np.divmod(np.arange(columns), code.folds)
    phases = np.exp(2j * np.pi * (a * layer / code.layers + b * piece / code.folds))
    return phases * signs(4, round_number, 0, columns) / np.sqrt(columns)


def dither(code, m):
    return np.array([signs(3, layer, m, code.block_symbols) for layer in range(code.layers)])


def blocks(code, payload, numbers):
    message = message_bytes(code, payload)
    layers = codewords(code, message)
    columns = np.vstack([pieces(code, layer, streams) for layer, streams in enumerate(layers)])
    order = lte.interleaver(code.info_bits)
    parities = [
        (fresh_parity(bits), fresh_parity(bits[order]))
        for bits in (layer_bits(code, message) if code.extra_parity else [])
    ]

    def block(m):
        place = (m - len(code.gains)) % (parity_blocks(code) + code.layers * code.folds)
        if m >= len(code.gains) and place < parity_blocks(code):
            return parity_block(code, parities, place)
        return row(code, m) @ (columns * (dither(code, m) if code.dithered else 1))

    return [block(m) for m in numbers]
