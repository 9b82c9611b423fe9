"""The codec alone: send blocks through noise until the message decodes."""

import numpy as np
from gnuradio import rateless

code = rateless.Code.from_profile("wide")
rng, noise_var = np.random.default_rng(0), 0.1
payload = rng.bytes(code.payload_bytes)
encoder, decoder, m = rateless.Encoder(code, payload), rateless.Decoder(code), 0
while (received := decoder.decode()) is None:
    noise = rng.normal(0, np.sqrt(noise_var / 2), (code.block_symbols, 2)) @ [1, 1j]
    decoder.add(m, encoder.block(m) + noise, noise_var=noise_var)
    m += 1
assert received == payload
print(f"{len(received)} bytes in {m} blocks at 10 dB")
