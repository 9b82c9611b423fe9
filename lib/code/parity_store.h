// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "observation.h"
#include "parity_layout.h"
#include "recycling.h"

namespace gr::rateless {

/// The fresh parity that a message has heard. No layer disturbs another there, so it needs no
/// filter: repeats of a symbol just add up.
class ParityStore
{
public:
    explicit ParityStore(const Code& code) : d_code(code), d_layout(code) {}

    bool takes(std::uint64_t index) const { return d_layout.place(index).has_value(); }

    void add(const Observation& observation);

    /// What it tells of each layer, in nats for each symbol of an LTE codeword.
    double information() const { return d_information; }

    /// The streams of an extended codeword that reach as far as has been heard.
    int streams() const;

    /// Writes a layer's values for the streams past LTE's three. They are weighted as in Combined,
    /// and then multiplied by `scale`.
    void gather(int layer, float scale, float* coded) const;

    std::size_t bytes() const { return d_sums.capacity() * sizeof(Sum); }

private:
    struct Sum {
        Symbol weighted;
        float snr;
    };

    const Code& d_code;
    ParityLayout d_layout;
    RecycledVector<Sum> d_sums; // layer by layer; empty until the first block
    int d_turns = 0;            // one past the last that was heard
    double d_information = 0;
};

} // namespace gr::rateless
