#include "polyphase.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

namespace gr::rateless::radio {
namespace {

// Kaiser's formulas, for 66 dB and a transition from 0.45 to 0.55 of the slower rate.
constexpr double span = 44; // samples of the slower rate
constexpr double beta = 6.3;
// Rounding an output's time to this part of a slow sample leaves an error below -70 dB.
constexpr double time_steps = 2048;
constexpr std::size_t group = 8; // samples that are multiplied at once

double windowed_sinc(double time)
{
    const double edge = 2 * time / span;
    if (std::abs(edge) >= 1)
        return 0;
    const double sinc = time == 0 ? 1 : std::sin(M_PI * time) / (M_PI * time);
    return sinc * std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge)) /
           std::cyl_bessel_i(0, beta);
}

using Floats = float __attribute__((vector_size(group * sizeof(float))));

// VOLK's kernel for this crashes on taps that are not aligned, and is slow on short filters.
[[gnu::always_inline]] inline Polyphase::Sample dot(const Polyphase::Sample* samples,
                                                    const float* taps, std::size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    Floats halves[2]{};
    for (std::size_t first = 0; first < 2 * count; first += 2 * group) {
        for (const std::size_t half : {0, 1}) {
            Floats some;
            Floats weights;
            std::memcpy(&some, parts + first + half * group, sizeof some);
            std::memcpy(&weights, taps + first + half * group, sizeof weights);
            halves[half] += some * weights;
        }
    }
    const Floats sums = halves[0] + halves[1];
    return {(sums[0] + sums[2]) + (sums[4] + sums[6]), (sums[1] + sums[3]) + (sums[5] + sums[7])};
}

/// Where the outputs lie among the inputs, in steps of 1 / up.
struct Walk {
    std::int64_t up, down, phases, time;
};

#if defined(__x86_64__) && defined(__GLIBC__)
[[gnu::target_clones("avx2", "default")]]
#endif
void filter(const Polyphase::Sample* inputs, const float* taps, std::size_t length, Walk walk,
            std::vector<Polyphase::Sample>& outputs)
{
    // Dividing for each output would cost more than the filter.
    const std::int64_t whole_step = walk.down / walk.up;
    const std::int64_t part_step = walk.down % walk.up;
    const double to_phase = static_cast<double>(walk.phases) / static_cast<double>(walk.up);
    std::int64_t whole = walk.time / walk.up;
    std::int64_t part = walk.time % walk.up;
    for (Polyphase::Sample& output : outputs) {
        const auto phase = static_cast<std::int64_t>(static_cast<double>(part) * to_phase);
        output = dot(inputs + whole, taps + 2 * phase * length, length);
        part += part_step;
        const bool carries = part >= walk.up;
        part -= carries ? walk.up : 0;
        whole += whole_step + (carries ? 1 : 0);
    }
}

} // namespace

Polyphase::Polyphase(std::int64_t up, std::int64_t down, double shift) : up_(up), down_(down)
{
    if (up < 1 || down < 1)
        throw std::invalid_argument("up and down must be positive");
    const double stretch = std::max(1.0, static_cast<double>(down) / static_cast<double>(up));
    phases_ = std::min(up, static_cast<std::int64_t>(std::ceil(time_steps / stretch)));
    length_ = group * static_cast<std::size_t>(std::ceil(span * stretch / group));
    for (std::int64_t phase = 0; phase < phases_; ++phase) {
        const double fraction = static_cast<double>(phase) / static_cast<double>(phases_);
        for (std::size_t age = length_; age-- > 0;) {
            const double time = (static_cast<double>(age) + fraction) / stretch - span / 2;
            taps_.insert(taps_.end(), 2, static_cast<float>(windowed_sinc(time) / stretch));
        }
    }
    rotator_.set_phase_incr(Sample(std::polar(1.0, 2 * M_PI * shift)));
    reset();
}

void Polyphase::reset()
{
    held_.assign(memory(), {});
    time_ = 0;
}

void Polyphase::shift(Sample* samples, std::size_t count)
{
    rotator_.rotateN(samples, samples, static_cast<int>(count));
}

std::vector<Polyphase::Sample> Polyphase::process(const Sample* samples, std::size_t count)
{
    held_.insert(held_.end(), samples, samples + count);
    if (down_ > up_)
        shift(held_.data() + memory(), count);

    const std::int64_t end = static_cast<std::int64_t>(count) * up_;
    std::vector<Sample> result(std::max<std::int64_t>(0, end - time_ + down_ - 1) / down_);
    filter(held_.data(), taps_.data(), length_, {up_, down_, phases_, time_}, result);
    time_ += static_cast<std::int64_t>(result.size()) * down_ - end;
    held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(count));

    if (down_ <= up_)
        shift(result.data(), result.size());
    return result;
}

} // namespace gr::rateless::radio
