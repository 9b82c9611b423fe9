// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/dsp.h"

#include <vector>

namespace gr::rateless::modem {

/// Filters away what the frames' edges splash outside the band, and lowers peaks to peak_limit
/// without splashing. `shaped` begins lead_samples earlier, and ends tail_samples later.
void shape_burst(const UnzeroedVector<Sample>& frames, std::vector<Sample>& shaped);

} // namespace gr::rateless::modem
