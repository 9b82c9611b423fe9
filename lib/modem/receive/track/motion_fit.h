// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pilots.h"

namespace gr::rateless::modem {

/// Improves `motion` for these frames: the carrier first by the prefixes, which are coarse but
/// cannot be misled, then carrier and clock by pilots further and further apart, for as long as
/// the channel keeps them alike. A short, weak burst is compared with its preamble instead.
/// The timing of the first frame stays.
Motion fit_motion(FrameReader& reader, const Layout& layout, Motion motion, FrameRange range);

} // namespace gr::rateless::modem
