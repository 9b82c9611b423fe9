// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/transmit/modulator.h"
#include "run.h"

namespace gr::rateless::link {

/// A burst's header without its symbols: what still fits, and how long the burst will be.
class BurstPlan
{
public:
    void add(const Code& code, const modem::Packet& header, std::uint32_t first_part,
             std::uint32_t parts);

    /// How many packets a further run may have. With 0 the header is full.
    std::size_t room() const;

    modem::BurstForm form(std::size_t control_bytes, unsigned advice) const;

private:
    modem::Header d_header;
};

} // namespace gr::rateless::link
