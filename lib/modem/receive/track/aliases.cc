// SPDX-License-Identifier: GPL-3.0-or-later
#include "aliases.h"

namespace gr::rateless::modem {
namespace {

constexpr int alias_samples = fft_size / tooth_spacing;

// Each frame adds its evidence, less this allowance, to a sum that stays above zero. Where there
// is only noise the sum reaches the alarm about once in e^(2 allowance alarm) = 10^5 frames.
constexpr float allowance = 0.4F;
constexpr float alarm = 14;

// In standard deviations of what unrelated samples give.
float likeness(const FrameReader& reader, const Layout& layout, Motion motion, int frame, int early)
{
    motion.delay -= early;
    const auto product = reader.prefix_product(layout, motion, frame);
    return product.sum.real() / (product.energy + 1e-20F) *
           std::sqrt(2 * float{occupied_fraction} * layout.shape(frame).prefix);
}

} // namespace

std::optional<Gap> find_alias(const FrameReader& reader, const Layout& layout, const Motion& motion,
                              FrameRange range)
{
    struct Rival {
        int early;
        float sum = 0;
        int since = 0;
    };
    std::array<Rival, 2> rivals{{{alias_samples}, {-alias_samples}}};
    for (int frame = range.first; frame < range.end; ++frame) {
        const float own = likeness(reader, layout, motion, frame, 0);
        for (Rival& rival : rivals) {
            const float lead = likeness(reader, layout, motion, frame, rival.early) - own;
            rival.since = rival.sum > 0 ? rival.since : frame;
            rival.sum = std::max(rival.sum + lead / std::sqrt(2.0F) - allowance, 0.0F);
            if (rival.sum > alarm)
                return Gap{rival.since, 0, rival.early};
        }
    }
    return std::nullopt;
}

} // namespace gr::rateless::modem
