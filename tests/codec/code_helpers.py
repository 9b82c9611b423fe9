"""What the tests of the layered code share: a noisy channel, and small, quick codes."""

import numpy as np
from gnuradio.rateless import Code, Decoder, Encoder


def noise(rng, size, noise_var):
    values = rng.standard_normal(2 * size, np.float32).view(np.complex64)
    return values * np.float32(np.sqrt(noise_var / 2))


def hear(encoder, m, rng, noise_var, gain=1.0, weights=None):
    x = encoder.block(m, weights)
    return np.complex64(gain) * x + noise(rng, len(x), noise_var)


def new_message(code, seed=0, **options):
    """A random generator, a full payload, its encoder and a fresh decoder."""
    rng = np.random.default_rng(seed)
    payload = rng.bytes(code.payload_bytes)
    return rng, payload, Encoder(code, payload), Decoder(code, **options)


def deliver(encoder, decoder, rng, noise_var, blocks=range(3000), **channel):
    """Add `blocks` until the message decodes. Returns the payload, and how many it took."""
    for count, m in enumerate(blocks, 1):
        decoder.add(m, hear(encoder, m, rng, noise_var, **channel), noise_var=noise_var, **channel)
        if (payload := decoder.decode()) is not None:
            return payload, count
    return None, len(blocks)


def random_code(layers=3, folds=1, rows=4, info_bits=512, dithered=False):
    rng = np.random.default_rng([layers, folds, rows])
    gains = rng.standard_normal((rows, 2 * layers * folds)).view(np.complex128)
    return Code(gains, layers=layers, folds=folds, info_bits=info_bits, dithered=dithered)
