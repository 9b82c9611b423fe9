// SPDX-License-Identifier: GPL-3.0-or-later
#include "combiner.h"
#include "random.h"

#include <Eigen/Core>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::rateless {

namespace {

/// Symbols whose MMSE equations are solved side by side.
constexpr int chunk_size = 64;
/// Chunks, spread over the block, from which the SINR is predicted.
constexpr int sampled_chunks = 8;
using Chunk = Eigen::Array<Symbol, chunk_size, 1>;
using RealChunk = Eigen::Array<float, chunk_size, 1>;

/// MRC or MMSE for a dithered code, whose layers couple differently at every symbol.
///
/// For each symbol it sums Z_l = Σ w_l y and X_lk = Σ w_l h_k (k ≥ l) over the blocks, dither
/// included. For MMSE w_l = h_l*, which makes X the Gram matrix. MRC also divides w_l by the power
/// of the noise and the lower layers, which makes X_ll the SINR; it decodes from the top down.
class DitheredCombiner final : public Combiner
{
public:
    DitheredCombiner(const Code& code, Combining combining)
        : d_layers(code.layers()), d_symbols(code.block_symbols()), d_combining(combining),
          d_means(d_layers), d_successive(d_layers)
    {
        const int length = (d_symbols + chunk_size - 1) / chunk_size * chunk_size;
        d_sums.setZero(length, d_layers);
        d_cross.setZero(length, d_layers * (d_layers + 1) / 2);
    }

    void add(Observation observation) override
    {
        const int begin = observation.begin;
        const int size = observation.end - begin;
        Eigen::ArrayXXf dither(observation.end, d_layers);
        for (int layer = 0; layer < d_layers; ++layer)
            Sequence(Sequence::dither, layer, observation.index)
                .signs(observation.end, &dither(0, layer));

        const Eigen::Map<const Eigen::ArrayXf> snrs(observation.snrs.data(), size);
        float below = 0; // the power of the lower layers, as far as MRC counts it
        for (int layer = 0; layer < d_layers; ++layer) {
            const Symbol weight = std::conj(observation.weights[layer]);
            Eigen::ArrayXf own = dither.col(layer).tail(size) / (1 + below * snrs);
            below += is_mrc() ? std::norm(weight) : 0;
            Symbol* sums = &d_sums(begin, layer);
            for (int i = 0; i < size; ++i) {
                const Symbol y = observation.matched[i] * own[i];
                sums[i] += weight.real() * y + weight.imag() * Symbol(-y.imag(), y.real());
            }
            own *= snrs;
            for (int other = layer; other < d_layers; ++other) {
                const Symbol coupling = weight * observation.weights[other];
                const float* theirs = &dither(begin, other);
                Symbol* cross = &d_cross(begin, pair(layer, other));
                for (int i = 0; i < size; ++i)
                    cross[i] += coupling * (own[i] * theirs[i]);
            }
        }
        std::vector<int> upwards(d_layers);
        std::iota(upwards.begin(), upwards.end(), 0);
        d_successive = predict(upwards);
    }

    void cancel(int layer, Belief belief) override
    {
        d_means[layer].setZero(belief.signs.empty() ? 0 : d_sums.rows());
        for (int i = 0; is_cancelled(layer) && i < d_symbols; ++i)
            d_means[layer](i) = qpsk_amplitude * Symbol(belief.signs.re()[i], belief.signs.im()[i]);
    }

    double sinr(int layer) const override
    {
        if (d_combining == Combining::independent)
            return predict(unknown_then(layer)).back();
        for (int above = layer + 1; above < d_layers; ++above)
            if (!is_cancelled(above))
                return 0;
        return d_successive[layer];
    }

    std::vector<double> successive_sinr() const override { return d_successive; }

    double information() const override
    {
        double nats = 0;
        for (int layer = 0; layer < d_layers; ++layer)
            nats += is_cancelled(layer) ? 0 : std::log1p(d_successive[layer]);
        return nats;
    }

    void combine(int layer, Combined& out) override
    {
        const std::vector<int> order = is_mrc() ? std::vector<int>{layer} : unknown_then(layer);
        std::vector<Chunk> sums(order.size());
        for (int at = 0; at < d_symbols; at += chunk_size) {
            for (std::size_t i = 0; i < order.size(); ++i) {
                sums[i] = d_sums.col(order[i]).segment<chunk_size>(at);
                for (int known = 0; known < d_layers; ++known)
                    if (is_cancelled(known))
                        sums[i] -=
                            cross(order[i], known, at) * d_means[known].segment<chunk_size>(at);
            }
            const RealChunk sinr = eliminate(order, at, sums.data()).back();
            for (int i = 0; i < std::min(chunk_size, d_symbols - at); ++i) {
                out.weighted.set(0, at + i, sums.back()(i));
                out.sinr[at + i] = sinr(i);
            }
        }
    }

    std::size_t bytes() const override
    {
        return (2 * d_sums.size() + d_cross.size()) * sizeof(Symbol); // the means match the sums
    }

private:
    bool is_mrc() const { return d_combining == Combining::mrc; }
    bool is_cancelled(int layer) const { return d_means[layer].size() > 0; }
    static int pair(int lower, int upper) { return upper * (upper + 1) / 2 + lower; }

    Chunk cross(int layer, int other, int at) const
    {
        if (layer <= other)
            return d_cross.col(pair(layer, other)).segment<chunk_size>(at);
        return d_cross.col(pair(other, layer)).segment<chunk_size>(at).conjugate();
    }

    /// The other layers that are not cancelled, and then `last`.
    std::vector<int> unknown_then(int last) const
    {
        std::vector<int> order;
        for (int layer = 0; layer < d_layers; ++layer)
            if (layer != last && !is_cancelled(layer))
                order.push_back(layer);
        order.push_back(last);
        return order;
    }

    /// Gaussian elimination of I + X, and of `sums` if given. Each pivot, less one, is that layer's
    /// SINR with the earlier ones as interference. MRC has nothing to eliminate.
    std::vector<RealChunk> eliminate(const std::vector<int>& order, int at, Chunk* sums) const
    {
        const auto count = static_cast<int>(order.size());
        std::vector<Chunk> matrix(pair(0, count));
        for (int j = 0; j < count; ++j)
            for (int i = is_mrc() ? j : 0; i <= j; ++i)
                matrix[pair(i, j)] = cross(order[i], order[j], at);

        std::vector<RealChunk> sinr(count);
        for (int pivot = 0; pivot < count; ++pivot) {
            sinr[pivot] = matrix[pair(pivot, pivot)].real().max(0);
            const RealChunk inverse = (1 + sinr[pivot]).inverse();
            for (int i = pivot + 1; i < count && !is_mrc(); ++i) {
                const Chunk factor = matrix[pair(pivot, i)].conjugate() * inverse;
                for (int j = i; j < count; ++j)
                    matrix[pair(i, j)] -= factor * matrix[pair(pivot, j)];
                if (sums)
                    sums[i] -= factor * sums[pivot];
            }
        }
        return sinr;
    }

    /// The SINR of each layer in `order`, from a sample of the symbols.
    std::vector<double> predict(const std::vector<int>& order) const
    {
        const int size = std::min(chunk_size, d_symbols);
        std::vector<double> result(order.size());
        for (int sample = 0; sample < sampled_chunks; ++sample) {
            const int at = (d_symbols - size) * (2 * sample + 1) / (2 * sampled_chunks);
            const std::vector<RealChunk> sinr = eliminate(order, at, nullptr);
            for (std::size_t i = 0; i < order.size(); ++i)
                result[i] += sinr[i].head(size).log1p().mean() / sampled_chunks;
        }
        for (double& value : result)
            value = std::expm1(value);
        return result;
    }

    int d_layers;
    int d_symbols;
    Combining d_combining;
    Eigen::ArrayXXcf d_sums;
    Eigen::ArrayXXcf d_cross;
    std::vector<Eigen::ArrayXcf> d_means; // empty until the layer is cancelled
    std::vector<double> d_successive;
};

} // namespace

std::unique_ptr<Combiner> make_dithered_combiner(const Code& code, Combining combining)
{
    return std::make_unique<DitheredCombiner>(code, combining);
}

} // namespace gr::rateless
