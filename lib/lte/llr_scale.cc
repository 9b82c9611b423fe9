#include "llr_scale.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

namespace gr::rateless::lte {

float typical_magnitude(const float* llr, int count)
{
    // A float's exponent and first two mantissa bits sort it into quarter octaves.
    constexpr int bin_shift = 21;
    constexpr std::uint32_t first_normal_bin = 0x00800000 >> bin_shift;
    constexpr std::uint32_t infinity_bin = 0x7F800000 >> bin_shift;
    // Golden-ratio steps cover the codeword evenly and lock onto no puncturing pattern.
    constexpr std::uint32_t golden_step = 0x9E3779B9;
    constexpr int max_samples = 192;

    std::array<std::uint8_t, infinity_bin> histogram{};
    int usable = 0;
    std::uint32_t top = 0;
    std::uint32_t phase = 0;
    for (int i = 0; i < std::min(count, max_samples); ++i, phase += golden_step) {
        std::uint32_t pattern = 0;
        std::memcpy(&pattern, llr + (std::uint64_t{phase} * count >> 32), sizeof pattern);
        const std::uint32_t bin = (pattern & 0x7FFFFFFF) >> bin_shift;
        if (bin >= first_normal_bin && bin < infinity_bin) {
            ++histogram[bin];
            ++usable;
            top = std::max(top, bin);
        }
    }
    if (usable == 0) {
        return 0;
    }
    std::uint32_t bin = top;
    for (int above = histogram[bin]; 10 * above < 3 * usable; above += histogram[bin]) {
        --bin;
    }
    const std::uint32_t middle = (bin << bin_shift) | (1U << (bin_shift - 1));
    float magnitude = 0;
    std::memcpy(&magnitude, &middle, sizeof magnitude);
    return magnitude;
}

} // namespace gr::rateless::lte
