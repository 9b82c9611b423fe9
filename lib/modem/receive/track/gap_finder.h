// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "aliases.h"
#include "pilots.h"

namespace gr::rateless::modem {

/// Notices lost samples, and finds the timing after them. The pilots of a group of frames show the
/// channel's echoes only if the frames are read at the right time and with the right chips.
class GapFinder
{
public:
    /// The most frames that can be lost at once.
    static constexpr int max_lost_frames = 128;

    explicit GapFinder(FrameReader& reader) : d_reader(reader) {}

    /// Forgets the last burst's echoes.
    void reset();

    /// The first gap in these frames, whose pilots were read with `motion`. Frames before
    /// `trusted_frame` are not judged.
    std::optional<Gap> find(const Layout& layout, const Motion& motion, FrameRange range,
                            const Pilots& pilots, int trusted_frame);

private:
    struct Fit {
        float strength = 0; // 1 if the echoes are as clear as they were
        float evidence = 0; // in standard deviations of noise
        int lost_samples = 0;
    };

    void add_echoes(const Pilot* group, int count, DelayPowers& sum);
    void learn(const DelayPowers& echoes);
    Fit fit_at(const DelayPowers& sum, int groups, int delay) const;
    Fit best_fit(const Frames& frames, const Layout& layout, int first, int early);
    std::optional<Gap> find_by_pilots(const Layout& layout, const Motion& motion, FrameRange range,
                                      const Pilots& pilots, int trusted_frame);
    int without_alias(const Layout& layout, Motion motion, int first, int lost_samples) const;
    std::optional<int> search(const Layout& layout, const Motion& motion, FrameRange probe,
                              bool far);

    FrameReader& d_reader;
    InverseFft d_ifft{fft_size};
    DelayPowers d_echoes{}; // the mean of the groups so far; noise alone gives 0
    int d_groups = 0;
    int d_far_searches = 0;
};

} // namespace gr::rateless::modem
