// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rateless/api.h>

#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::rateless {

using Symbol = std::complex<float>;
/// One weight for each column of a code: a row of its gain matrix.
using Weights = std::vector<std::complex<float>>;

class LayerMap;

/// A layered rateless code. It never changes, so threads may share it.
/// docs/formats/message.md specifies its symbols. Bad arguments throw std::invalid_argument.
class RATELESS_API Code
{
public:
    static constexpr int max_layers = 64;
    static constexpr int max_folds = 16;
    static constexpr int max_columns = 256;
    static constexpr int max_rows = 1024;
    static constexpr int max_dithered_layers = 16;
    static constexpr int max_extra_parity = 2;
    static constexpr int max_parts = 64;

    struct Shape {
        int layers = 1;
        int folds = 1;        ///< pieces in a codeword; piece f of layer l is column l * folds + f
        int info_bits = 6144; ///< the turbo block size K
        bool dithered = false;
        int extra_parity = 0;    ///< parity polynomials beyond LTE's, sent past the designed rows
        int parts_per_block = 0; ///< 0 for the usual: 8, or 4 with over 128 columns
    };

    /// `gains` holds the designed rows one after another. Each should have unit norm.
    Code(const Shape& shape, std::vector<std::complex<float>> gains);
    Code(const Code&) = delete;
    Code& operator=(const Code&) = delete;
    ~Code();

    int layers() const { return d_shape.layers; }
    int folds() const { return d_shape.folds; }
    int columns() const { return layers() * folds(); }
    int info_bits() const { return d_shape.info_bits; }
    bool dithered() const { return d_shape.dithered; }
    int extra_parity() const { return d_shape.extra_parity; }
    int designed_rows() const { return static_cast<int>(d_gains.size()) / columns(); }

    /// The largest payload of one message.
    int payload_bytes() const;
    /// The length of one redundancy block.
    int block_symbols() const;
    /// The link sends a block in this many steps, so that it can stop close to the threshold.
    int parts_per_block() const;
    /// How many blocks add capacity, before further ones add only their energy.
    int usable_columns() const;
    /// The SINR at which about nineteen layers in twenty decode.
    double required_sinr() const;

    /// The weights of redundancy block `index`, which may lie past the designed rows.
    /// A block of fresh parity uses no weights, and gets equal ones here.
    Weights row(std::uint64_t index) const;
    /// Throws unless `weights` can stand in for a row.
    void check_weights(const Weights& weights) const;

    /// Of no use outside the library, which keeps LayerMap to itself. Only old programs call it.
    const LayerMap& map(int layer) const;

private:
    friend class LayerMap;

    Shape d_shape;
    std::vector<std::complex<float>> d_gains;
    std::vector<LayerMap> d_maps;
};

} // namespace gr::rateless
