// The extended turbo code the slow, plain way: a shift register, and BCJR over the whole trellis in
// logarithms. It shares only the interleaver with the library.
#pragma once

#include "checks.h"

#include <array>
#include <cmath>

namespace reference {

constexpr int feedback = 013;
constexpr std::array<int, 3> parity_polynomials{015, 017, 011};

/// A register holds its newest bit in bit 2, and a polynomial its D^0 term in bit 3.
struct Branch {
    int next;
    std::array<int, 4> bits; ///< the input, and each polynomial's parity

    Branch(int state, int input)
    {
        const int word = (input ^ __builtin_parity(state & feedback)) << 3 | state;
        next = word >> 1;
        bits[0] = input;
        for (int i = 0; i < 3; ++i) {
            bits[1 + i] = __builtin_parity(word & parity_polynomials[i]);
        }
    }
};

/// For each step of one trellis, where its four bits are in the codeword, or -1.
using Places = std::vector<std::array<int, 4>>;

inline Places places(int size, int streams, int encoder)
{
    const auto& order = gr::rateless::lte::interleaver(size);
    Places all;
    for (int i = 0; i < size; ++i) {
        all.push_back({encoder == 0 ? i : order[i], (1 + encoder) * (size + 4) + i,
                       streams > 3 ? (3 + encoder) * size + 12 + i : -1,
                       streams > 5 ? (5 + encoder) * size + 12 + i : -1});
    }
    const auto tail = [size](int n) { return n % 3 * (size + 4) + size + n / 3; };
    for (int n = 6 * encoder; n < 6 * encoder + 6; n += 2) {
        all.push_back({tail(n), tail(n + 1), -1, -1});
    }
    return all;
}

inline Bits encode(const Bits& input, int streams)
{
    const int size = static_cast<int>(input.size());
    Bits codeword(streams * size + 12);
    for (const int encoder : {0, 1}) {
        int state = 0;
        int step = 0;
        for (const auto& at : places(size, streams, encoder)) {
            const Branch branch(state,
                                step++ < size ? input[at[0]] : __builtin_parity(state & feedback));
            for (int j = 0; j < 4 && at[j] >= 0; ++j) {
                codeword[at[j]] = branch.bits[j];
            }
            state = branch.next;
        }
    }
    return codeword;
}

class Decoder
{
public:
    /// With `exact` it is log-MAP. Without, it is max-log-MAP with the library's scaling.
    Decoder(int size, bool exact) : d_size(size), d_exact(exact), d_extrinsic(size) {}

    /// One iteration. Returns each coded bit's LLR, from the last trellis that saw the bit.
    Llrs iterate(const Llrs& llr)
    {
        Llrs posterior(llr.size());
        const double scale = d_exact ? 1 : std::min(10 + d_iterations++, 13) / 16.0;
        for (const int encoder : {0, 1}) {
            const Places at = places(d_size, static_cast<int>(llr.size()) / d_size, encoder);
            run(at, llr, posterior);
            for (int i = 0; i < d_size; ++i) {
                const int bit = at[i][0];
                d_extrinsic[bit] = scale * (posterior[bit] - llr[bit] - d_extrinsic[bit]);
            }
        }
        return posterior;
    }

private:
    static constexpr double never = -1e9;
    using Metrics = std::array<double, 8>;
    static constexpr Metrics only_zero{0, never, never, never, never, never, never, never};

    void add(double& sum, double term) const
    {
        const double gap = std::abs(sum - term);
        sum = std::max(sum, term) + (d_exact && gap < 20 ? std::log1p(std::exp(-gap)) : 0);
    }

    double weight(const Branch& branch, const std::array<int, 4>& at, const Llrs& llr) const
    {
        double sum = at[0] < d_size ? branch.bits[0] * d_extrinsic[at[0]] : 0;
        for (int j = 0; j < 4 && at[j] >= 0; ++j) {
            sum += branch.bits[j] * static_cast<double>(llr[at[j]]);
        }
        return sum;
    }

    void run(const Places& at, const Llrs& llr, Llrs& posterior) const
    {
        Metrics none;
        none.fill(never);
        std::vector<Metrics> alpha(at.size() + 1, none);
        alpha[0] = only_zero;
        for (std::size_t i = 0; i < at.size(); ++i) {
            for (int n = 0; n < 16; ++n) {
                const Branch branch(n / 2, n % 2);
                add(alpha[i + 1][branch.next], alpha[i][n / 2] + weight(branch, at[i], llr));
            }
        }
        Metrics beta = only_zero;
        for (std::size_t i = at.size(); i-- > 0;) {
            Metrics before = none;
            Metrics sums = none; // for each of the four bits, as a zero and as a one
            for (int n = 0; n < 16; ++n) {
                const Branch branch(n / 2, n % 2);
                const double onward = weight(branch, at[i], llr) + beta[branch.next];
                add(before[n / 2], onward);
                for (int j = 0; j < 4; ++j) {
                    add(sums[2 * j + branch.bits[j]], alpha[i][n / 2] + onward);
                }
            }
            for (int j = 0; j < 4 && at[i][j] >= 0; ++j) {
                posterior[at[i][j]] = static_cast<float>(sums[2 * j + 1] - sums[2 * j]);
            }
            beta = before;
        }
    }

    int d_size;
    bool d_exact;
    int d_iterations = 0;
    std::vector<double> d_extrinsic;
};

} // namespace reference
