import numpy as np
from gnuradio.rateless import lte


def random_bits(*shape, seed=0):
    return np.random.default_rng(seed).integers(0, 2, shape, np.uint8)


def through_noise(coded, mean, seed=0):
    """True LLRs of BPSK in white noise, given their mean: 4 Es/N0."""
    noise = np.random.default_rng(seed).standard_normal(np.shape(coded), np.float32)
    return (mean * (2.0 * coded - 1) + np.sqrt(2 * mean) * noise).astype(np.float32)


def constituent_posteriors(inputs, parities):
    """Textbook log-MAP over one terminated trellis: posterior LLRs of input and parity bits."""
    state, u = np.divmod(np.arange(16), 2)
    newest, middle, oldest = state >> 2, state >> 1 & 1, state & 1
    fed_back = u ^ middle ^ oldest
    z, target = fed_back ^ newest ^ oldest, fed_back << 2 | state >> 1
    gamma = np.outer(inputs, u) + np.outer(parities, z)
    alpha, beta = np.full((2, len(gamma) + 1, 8), -1e9)
    alpha[0, 0] = beta[-1, 0] = 0
    for k in range(len(gamma)):
        np.logaddexp.at(alpha[k + 1], target, alpha[k, state] + gamma[k])
        np.logaddexp.at(beta[-k - 2], state, beta[-k - 1, target] + gamma[-k - 1])
    paths = alpha[:-1, state] + gamma + beta[1:, target]
    total = np.logaddexp.reduce
    return [total(paths[:, bit == 1], 1) - total(paths[:, bit == 0], 1) for bit in (u, z)]


def reference_posteriors(llr, iterations):
    """Unwindowed turbo decoding in doubles: posterior LLRs of all coded bits."""
    size = llr.shape[1] - 4
    systematic = llr[0, :size].astype(float)
    tails = llr[:, size:].T.reshape(2, 3, 2)
    orders = np.arange(size), lte.interleaver(size)
    extrinsic, soft, soft_tails = np.zeros(size), np.zeros(llr.shape), np.zeros((2, 3, 2))
    for half in range(2 * iterations + 1):  # the last half only refreshes the first parity
        encoder = half % 2
        order = orders[encoder]
        belief = (systematic + extrinsic)[order]
        inputs, parities = constituent_posteriors(
            np.r_[belief, tails[encoder, :, 0]],
            np.r_[llr[1 + encoder, :size], tails[encoder, :, 1]],
        )
        extrinsic[order] = inputs[:size] - belief
        soft[1 + encoder, :size] = parities[:size]
        soft_tails[encoder] = np.c_[inputs[size:], parities[size:]]
        if encoder == 1:
            soft[0, order] = inputs[:size]
    soft[:, size:] = soft_tails.reshape(4, 3).T
    return soft
