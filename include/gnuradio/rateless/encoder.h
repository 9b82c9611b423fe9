// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rateless/code.h>

namespace gr::rateless {

/// One message, ready to give any of its redundancy blocks. Threads may share it.
class RATELESS_API Encoder
{
public:
    Encoder(const std::shared_ptr<const Code>& code, const std::uint8_t* payload, std::size_t size);

    /// The encoder whose codewords() these are.
    static Encoder from_codewords(std::shared_ptr<const Code> code,
                                  std::vector<std::uint8_t> codewords);

    const Code& code() const { return *d_code; }

    /// Each layer's turbo codeword, bottom layer first: three streams of K + 4 bits, each packed
    /// into K / 8 + 1 bytes.
    const std::vector<std::uint8_t>& codewords() const { return d_codewords; }

    /// Writes the block_symbols() symbols of block `index`. `weights` replaces the code's row,
    /// or its fresh parity.
    void block(std::uint64_t index, Symbol* out, const Weights* weights = nullptr) const;

    /// Writes `count` blocks from `first` on, one after another. It is quicker than one by one.
    void blocks(std::uint64_t first, int count, Symbol* out) const;

private:
    struct Derived;

    Encoder(std::shared_ptr<const Code> code, std::vector<std::uint8_t> codewords);

    void parity_block(int place, Symbol* out) const;
    void mix(std::uint64_t index, const Weights& rows, int count, Symbol* out) const;

    std::shared_ptr<const Code> d_code;
    std::vector<std::uint8_t> d_codewords;
    std::shared_ptr<Derived> d_derived;
};

} // namespace gr::rateless
