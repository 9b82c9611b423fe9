// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equaliser.h"
#include "modem/format/advice.h"

namespace gr::rateless::modem {

/// Works out the form of burst that suits the channel. It remembers the worst of the last few
/// bursts, since one alone may fall between the fades.
class Adviser
{
public:
    void learn(const Conditions& conditions);

    const Advice& advice() const { return d_advice; }

private:
    void choose_header_rate(const Conditions& conditions);
    void choose_prefix(const Conditions& conditions);
    void choose_pilots(const Conditions& conditions);

    Advice d_advice;
    double d_weakest_db = HUGE_VAL;
    std::array<double, payload_prefixes.size()> d_spills{};
    double d_sparse_loss = 0;
};

} // namespace gr::rateless::modem
