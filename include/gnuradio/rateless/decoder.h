// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rateless/code.h>
#include <gnuradio/rateless/lte/decoder.h>

#include <optional>

namespace gr::rateless {

enum class Combining {
    mmse,       ///< the best linear filter, with decoded layers cancelled
    mrc,        ///< maximal ratio combining, with decoded layers cancelled
    independent ///< the MMSE filter with nothing cancelled, so each layer stands alone
};

struct DecoderOptions {
    /// By default mrc for a dithered code, and mmse for any other.
    std::optional<Combining> combining;
    lte::Mode mode = lte::Mode::accurate;
    int iterations = 32; ///< the most turbo iterations in one attempt at a layer
    /// Soft cancellation: also cancel what a failed attempt learnt, and come back to that layer.
    /// It applies to MMSE on codes without dither.
    bool soft = true;
};

/// All or part of a redundancy block as it was heard: samples = gain * symbols + noise.
struct ReceivedBlock {
    std::uint64_t index = 0;
    const Symbol* samples = nullptr;
    std::size_t size = 0;
    std::size_t offset = 0; ///< the place of samples[0] in the block
    std::complex<double> gain = 1;
    double noise_var = 1;
    const Weights* weights = nullptr;           ///< what the sender used instead of the code's row
    const std::complex<float>* gains = nullptr; ///< one for each sample, instead of `gain`
    const float* noise_vars = nullptr;          ///< one for each sample, instead of `noise_var`
};

/// The receiver of one message. Its memory does not grow with the number of blocks.
/// One thread at a time may use it.
class RATELESS_API Decoder
{
public:
    explicit Decoder(std::shared_ptr<const Code> code, const DecoderOptions& options = {});
    Decoder(Decoder&&) noexcept;
    Decoder& operator=(Decoder&&) noexcept;
    ~Decoder();

    /// Takes in a block, in any order. Samples that it has already been given count once.
    /// A bad block throws std::invalid_argument and changes nothing.
    void add(const ReceivedBlock& block);

    /// The payload, once every check passes. It costs little while there is no hope.
    std::optional<std::vector<std::uint8_t>> decode();

    /// The information held, as a share of what a message needs. Decoding succeeds near 1.
    double progress() const;

    /// Each layer's SINR once the layers above it are cancelled, bottom layer first.
    std::vector<double> layer_sinr() const;

    int layers_decoded() const;

    /// About how much memory this message holds now.
    std::size_t memory_bytes() const;

    /// Turbo decoder runs and iterations so far, failed ones included.
    int attempts() const;
    int iterations() const;

    /// For bit error rates: decides every layer from the top down, right or wrong, and returns
    /// payload_bytes() unchecked bytes. The decoder is left as if it had not yet tried to decode.
    std::vector<std::uint8_t> guess();

private:
    class RATELESS_PRIVATE Impl;
    std::unique_ptr<Impl> d_impl;
};

} // namespace gr::rateless
