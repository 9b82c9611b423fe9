"""Design a code of six layers, save it, and use the saved file."""

import numpy as np
from gnuradio import rateless

layers, efficiency = 6, 0.86  # the turbo code reaches about 86% of capacity
rate = layers * 2 / 3  # bits a symbol when one block is enough
gains = rateless.design.gain_matrix(layers, blocks=6, rate=rate / efficiency)
rateless.Code(gains, layers=layers, name="six").save("six.json")

code = rateless.Code.load("six.json")
encoder, decoder = rateless.Encoder(code, b"any block or command takes it"), rateless.Decoder(code)
rng, noise_var = np.random.default_rng(0), 0.2
for m in range(2):  # two blocks are enough from about 6 dB
    noise = rng.normal(0, np.sqrt(noise_var / 2), (code.block_symbols, 2)) @ [1, 1j]
    decoder.add(m, encoder.block(m) + noise, noise_var=noise_var)
print(code, decoder.decode().decode(), sep="\n")
