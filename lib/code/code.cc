// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rateless/code.h>

#include "framing.h"
#include "layer_map.h"
#include "parity_layout.h"
#include "random.h"

#include <gnuradio/rateless/lte/sizes.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace gr::rateless {

namespace {

constexpr int least_part_symbols = 8;

void check_count(const std::string& name, std::int64_t value, int limit)
{
    if (value < 1 || value > limit)
        throw std::invalid_argument(name + " must be from 1 to " + std::to_string(limit) +
                                    ", not " + std::to_string(value));
}

void check_shape(const Code::Shape& shape)
{
    check_count("layers", shape.layers, Code::max_layers);
    check_count("folds", shape.folds, Code::max_folds);
    check_count("layers times folds", shape.layers * shape.folds, Code::max_columns);
    if (shape.extra_parity != 0)
        check_count("extra_parity, if any,", shape.extra_parity, Code::max_extra_parity);
    if (shape.parts_per_block != 0)
        check_count("parts_per_block", shape.parts_per_block, Code::max_parts);
    if (shape.dithered) {
        if (shape.extra_parity != 0)
            throw std::invalid_argument("extra_parity must be 0 in a dithered code");
        check_count("layers of a dithered code", shape.layers, Code::max_dithered_layers);
        if (shape.folds != 1)
            throw std::invalid_argument("folds must be 1 in a dithered code");
    }
    try {
        lte::check_block_size(shape.info_bits);
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(std::string("info_bits: ") + error.what());
    }
    if (framing::capacity(shape.layers, shape.info_bits) < 1)
        throw std::invalid_argument("info_bits of " + std::to_string(shape.info_bits) +
                                    " leaves no room for a payload beside the checks");
}

/// Unit-norm rows need no weight above 1. The limit keeps every sum far from overflow.
void check_magnitudes(const std::string& name, const Weights& weights)
{
    if (!std::all_of(weights.begin(), weights.end(), [](auto w) { return std::norm(w) <= 1e6F; }))
        throw std::invalid_argument(name + " must be finite, and at most 1000 in magnitude");
}

} // namespace

Code::Code(const Shape& shape, std::vector<std::complex<float>> gains)
    : d_shape(shape), d_gains(std::move(gains))
{
    check_shape(shape);
    if (d_gains.size() % columns() != 0)
        throw std::invalid_argument("gains must have layers times folds columns");
    check_count("the number of rows in gains", d_gains.size() / columns(), max_rows);
    check_magnitudes("gains", d_gains);
    for (int layer = 0; layer < layers(); ++layer)
        d_maps.emplace_back(*this, layer);
}

Code::~Code() = default;

int Code::payload_bytes() const
{
    return framing::capacity(layers(), info_bits());
}

int Code::block_symbols() const
{
    return (lte::codeword_length(info_bits()) / 2 + folds() - 1) / folds();
}

int Code::parts_per_block() const
{
    // Finer steps than these gain under a tenth of a point, and each costs a try at decoding.
    const int usual = columns() > 128 ? 4 : columns() > 64 ? 16 : 8;
    const int asked = d_shape.parts_per_block == 0 ? usual : d_shape.parts_per_block;
    return std::clamp(block_symbols() / least_part_symbols, 1, asked);
}

int Code::usable_columns() const
{
    return columns() + ParityLayout(*this).blocks();
}

double Code::required_sinr() const
{
    // The form is the normal approximation (Polyanskiy, Poor and Verdú, 2010): a long codeword's
    // threshold plus a spread that falls as 1 / √K. Both constants are fitted to log-MAP decoding.
    // A QPSK symbol holds two coded bits, so its SINR is 2 × rate × Eb/N0.
    const double eb_n0_db = 0.03 + 20 / std::sqrt(info_bits());
    return 2.0 * info_bits() / lte::codeword_length(info_bits()) * std::pow(10, eb_n0_db / 10);
}

Weights Code::row(std::uint64_t index) const
{
    const std::uint64_t designed = designed_rows();
    if (index < designed)
        return {d_gains.begin() + index * columns(), d_gains.begin() + (index + 1) * columns()};

    // Each further round of columns() rows is unitary: a two-dimensional Fourier matrix with fresh
    // column signs. The piece frequency runs fastest, which keeps a layer's own pieces orthogonal.
    const int parity_blocks = ParityLayout(*this).blocks();
    const std::uint64_t round = (index - designed) / (parity_blocks + columns());
    const int place =
        static_cast<int>((index - designed) % (parity_blocks + columns())) - parity_blocks;
    if (place < 0)
        return Weights(columns(), static_cast<float>(1 / std::sqrt(columns())));
    std::vector<double> signs(columns());
    Sequence(Sequence::row_signs, round).signs(columns(), signs.data());
    const auto by_layer = std::polar(1.0, 2 * M_PI * (place - place % folds()) / columns());
    const auto by_piece = std::polar(1.0, 2 * M_PI * (place % folds()) / folds());

    Weights weights(columns());
    std::complex<double> first = 1 / std::sqrt(columns());
    for (int layer = 0, column = 0; layer < layers(); ++layer, first *= by_layer)
        for (auto weight = first; column < (layer + 1) * folds(); ++column, weight *= by_piece)
            weights[column] = weight * signs[column];
    return weights;
}

void Code::check_weights(const Weights& weights) const
{
    if (weights.size() != static_cast<std::size_t>(columns()))
        throw std::invalid_argument("weights must have " + std::to_string(columns()) +
                                    " entries, one for each column, not " +
                                    std::to_string(weights.size()));
    check_magnitudes("weights", weights);
}

const LayerMap& Code::map(int layer) const
{
    return d_maps[layer];
}

} // namespace gr::rateless
