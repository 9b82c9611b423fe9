// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_reader.h"

#include <optional>

// Frames that are read 51 samples out of time show nearly the same pilots, since those lie five
// carriers apart. Their symbols are then wrong with no sign of it, except in the prefixes.
namespace gr::rateless::modem {

/// Where a burst's frames stop coming as they should.
struct Gap {
    int frame;
    int doubt; ///< frames to either side of it, whose pilots will show where they belong
    /// By how many samples the later frames are early; nothing if they are not there at all.
    std::optional<int> lost_samples;
};

/// The first place in `range` from which the prefixes clearly favour such a timing over `motion`'s.
std::optional<Gap> find_alias(const FrameReader& reader, const Layout& layout, const Motion& motion,
                              FrameRange range);

} // namespace gr::rateless::modem
