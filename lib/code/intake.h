// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "combiner.h"

#include <array>
#include <deque>

namespace gr::rateless {

/// The decoder's front door. It refuses bad blocks, drops samples that it has seen before, and
/// weighs each of the rest by its gain and its noise.
class Intake
{
public:
    explicit Intake(const Code& code) : d_code(code) {}

    /// What is new in the block, if anything. Throws std::invalid_argument for a bad one.
    std::optional<Observation> admit(const ReceivedBlock& block);

private:
    /// A stretch of samples that was admitted. Noise makes its first few a fingerprint.
    struct Stretch {
        std::uint64_t index;
        std::size_t begin;
        std::size_t end;
        std::array<Symbol, 8> head;
    };

    void check(const ReceivedBlock& block) const;
    std::size_t first_unseen(const ReceivedBlock& block) const;
    void remember(const ReceivedBlock& block, std::size_t begin);

    const Code& d_code;
    std::deque<Stretch> d_seen;
};

} // namespace gr::rateless
