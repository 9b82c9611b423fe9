// SPDX-License-Identifier: GPL-3.0-or-later
#include "parity_store.h"

#include <gnuradio/rateless/lte/sizes.h>

#include <algorithm>

namespace gr::rateless {

namespace {

/// What a QPSK symbol carries, in nats: within 1% up to the threshold's SNR, and never above ln 4.
float qpsk_information(float snr)
{
    return std::min(2 * snr / (2 + snr), 1.386F);
}

} // namespace

void ParityStore::add(const Observation& observation)
{
    const int turns = d_layout.layer_symbols();
    d_sums.resize(d_code.layers() * turns);
    double nats = 0;
    const auto take = [&](int n, const ParityLayout::Slot& slot) {
        const Symbol y = observation.matched[n - observation.begin];
        Sum& sum = d_sums[slot.layer * turns + slot.turn];
        sum.weighted += Symbol(y.real() * slot.real_sign(), y.imag() * slot.imaginary_sign());
        const float before = sum.snr;
        sum.snr += observation.snrs[n - observation.begin];
        nats += qpsk_information(sum.snr) - qpsk_information(before);
        d_turns = std::max(d_turns, slot.turn + 1);
    };
    d_layout.for_each(d_layout.place(observation.index).value(), observation.begin, observation.end,
                      take);
    d_information += 2 * nats / (d_code.layers() * lte::codeword_length(d_code.info_bits()));
}

int ParityStore::streams() const
{
    return lte::stream_count + 2 * ((d_turns + d_code.info_bits() - 1) / d_code.info_bits());
}

void ParityStore::gather(int layer, float scale, float* coded) const
{
    const int size = d_code.info_bits();
    for (int first = 0; first < d_turns; first += size, coded += 2 * size) {
        const Sum* sums = &d_sums[layer * d_layout.layer_symbols() + first];
        for (int turn = 0, step = 0; turn < size; ++turn) {
            coded[step] = scale * sums[turn].weighted.real();
            coded[size + step] = scale * sums[turn].weighted.imag();
            step += d_layout.stride() - (step + d_layout.stride() < size ? 0 : size);
        }
    }
}

} // namespace gr::rateless
