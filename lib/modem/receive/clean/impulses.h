// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/waveform.h"

namespace gr::rateless::modem {

/// Whether blank_impulses could find any among these fft_size samples.
bool may_have_impulses(const Sample* samples);

/// Zeroes the few of these fft_size samples that stand far above the others. Returns the power
/// of the strongest over that of the rest, or 0 if there is none or it may be a burst's edge.
float blank_impulses(Sample* samples);

} // namespace gr::rateless::modem
