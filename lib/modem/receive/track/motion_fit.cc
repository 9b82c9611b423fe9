// SPDX-License-Identifier: GPL-3.0-or-later
#include "motion_fit.h"

#include <numeric>

namespace gr::rateless::modem {
namespace {

// The standard deviations of what is expected, in the units of Motion.
constexpr double frequency_spread = 2e-5; // what the synchroniser leaves at worst
constexpr double slide_spread = 1e-8;
constexpr double drift_spread = 100e-6;

// The searches' steps and limits, in radians from one end of the values to the other.
constexpr double search_step = 0.5;
constexpr double max_turn_in_time = 16;
constexpr double max_turn_in_band = 5;

constexpr double min_evidence = 8; // nats, for the values having anything in common
constexpr int min_frames = 10;
constexpr int lag_growth = 4;

// Pairs of weak pilots say little in so few frames, and the channel has had little time to change.
constexpr int max_frames_by_preamble = 32;
constexpr double preamble_phase_spread = 0.1;

// Pilots count for the carrier while they are this alike, for each 1 of the prefixes. Under
// fast fading, the phase between them says nothing.
constexpr double min_likeness = 0.6;

// A frame counts as at most this many times stronger than the first few.
constexpr float max_power_ratio = 4;
constexpr int first_frames = 5;

struct Series {
    std::vector<Sample> values;
    std::vector<double> places;
};

struct Expectation {
    double phase_spread;
    double slope;
    double slope_spread;
    double max_turn;
};

struct Line {
    double phase = 0; // at place 0
    double slope = 0;
    double strength = 0; // the magnitude of the values' sum, once the line is taken out
};

RATELESS_WIDE void fill_phasors(Sample* out, const double* places, double slope, int count)
{
    auto* parts = reinterpret_cast<float*>(out);
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        const Sample value = loop_phasor(static_cast<float>(slope * places[i]));
        parts[2 * i] = value.real();
        parts[2 * i + 1] = value.imag();
    }
}

// The likeliest straight line through the values' phases; nothing if they are only noise.
std::optional<Line> fit_line(const Series& series, const Expectation& expected)
{
    const int count = static_cast<int>(series.values.size());
    const double step = search_step / (series.places.back() - series.places.front());
    const int reach = static_cast<int>(
        std::ceil(std::min(expected.max_turn / search_step, 4 * expected.slope_spread / step)));
    std::vector<Sample> turned(count), turns(count);
    const auto turn_by = [&](std::vector<Sample>& phasors, double slope) {
        fill_phasors(phasors.data(), series.places.data(), slope, count);
    };
    turn_by(turned, -reach * step);
    turn_by(turns, step);
    std::vector<std::complex<double>> sums;
    double highest = 0;
    for (int point = -reach; point <= reach; ++point) {
        sums.emplace_back(correlate(series.values.data(), turned.data(), count));
        highest = std::max(highest, std::norm(sums.back()));
        multiply(turned.data(), turned.data(), turns.data(), count);
    }
    const double total = energy(series.values.data(), count);
    const double noise = std::max(total - highest / count, 1e-4 * total) * count / (count - 1.5);
    if (!(highest > min_evidence * noise))
        return std::nullopt;

    const auto phase_variance = [&](std::complex<double> sum) {
        return noise / 2 / std::norm(sum);
    };
    const auto nats = [&](int point) {
        const std::complex<double> sum = sums[point + reach];
        return std::norm(sum) / noise -
               squared(std::arg(sum)) / (squared(expected.phase_spread) + phase_variance(sum)) / 2 -
               squared((point * step - expected.slope) / expected.slope_spread) / 2;
    };
    int best = 0;
    for (int point = 1 - reach; point < reach; ++point)
        best = nats(point) > nats(best) ? point : best;
    const double bend = 2 * nats(best) - nats(best - 1) - nats(best + 1); // of a parabola
    const double part = bend > 0 ? (nats(best + 1) - nats(best - 1)) / bend / 2 : 0;
    const double slope = (best + std::clamp(part, -1.0, 1.0)) * step;
    turn_by(turned, slope);
    const std::complex<double> sum = correlate(series.values.data(), turned.data(), count);
    const double trust = 1 / (1 + phase_variance(sum) / squared(expected.phase_spread));
    return Line{trust * std::arg(sum), slope, std::abs(sum)};
}

float cap_for(const std::vector<float>& sizes)
{
    return max_power_ratio * std::accumulate(sizes.begin(), sizes.begin() + first_frames, 0.0F) /
               first_frames +
           1e-20F;
}

class MotionFit
{
public:
    MotionFit(const Layout& layout, const Motion& motion, FrameRange range)
        : d_layout(layout), d_range(range), d_motion(motion)
    {
        for (int frame = range.first; frame < range.end; ++frame)
            d_times.push_back(layout.start(frame) - layout.start(range.first));
    }

    const Motion& motion() const { return d_motion; }

    void use_prefixes(const FrameReader& reader)
    {
        Series series;
        std::vector<float> sizes;
        for (int index = 0; index < d_range.size(); ++index) {
            const auto product = reader.prefix_product(d_layout, d_motion, d_range.first + index);
            series.values.push_back(product.sum);
            series.places.push_back(time(index));
            sizes.push_back(product.energy);
        }
        const float cap = cap_for(sizes);
        double total = 0;
        for (int index = 0; index < d_range.size(); ++index) {
            series.values[index] *= cap / std::max(sizes[index], cap);
            total += std::min(sizes[index], cap);
        }
        if (const auto line = fit_carrier(series, fft_size)) {
            move_carrier(*line, fft_size);
            d_prefix_likeness = line->strength / total;
        }
    }

    void use_pilots(Pilots pilots)
    {
        d_pilots = std::move(pilots);
        const std::vector<float> powers = frame_powers(d_pilots);
        const float cap = cap_for(powers);
        for (Pilot& pilot : d_pilots)
            pilot.value *= std::sqrt(pilot.weight * cap / std::max(powers[pilot.frame], cap));

        const int group = d_layout.shape(d_range.end - 1).group_frames();
        const int longest = std::max(d_range.size() / 3 / group, 1) * group;
        double least = min_likeness * d_prefix_likeness;
        for (int lag = group; lag + first_frames <= d_range.size();
             lag = std::min(lag * lag_growth, longest)) {
            const double likeness = use_lag(lag, least, lag == group);
            if (likeness < least || lag == longest)
                return;
            least = lag == group ? std::max(least, min_likeness * likeness) : least;
        }
    }

    // For a range that begins with the preamble, which is then the reference for every pilot.
    void use_preamble(Pilots pilots)
    {
        d_pilots = std::move(pilots);
        const double mean_time = (time(d_layout.size_frame()) + time(d_range.size() - 1)) / 2;
        const double scale = -two_pi * (mean_time - preamble_time());
        if (const auto clock =
                fit_line(against_preamble().by_tooth, {HUGE_VAL, -scale * d_motion.drift,
                                                       -scale * drift_spread, max_turn_in_band}))
            move_clock(clock->slope / scale);
        if (const auto carrier =
                fit_line(against_preamble().by_frame,
                         {preamble_phase_spread, 0, two_pi * frequency_spread, max_turn_in_time}))
            d_motion.frequency += carrier->slope / two_pi;
    }

private:
    double preamble_time() const { return time(d_layout.size_frame() - 1) / 2; }

    // Samples from the first frame.
    double time(int index) const { return d_times[index]; }

    static double tooth_frequency(int tooth)
    {
        return static_cast<double>(tooth_carrier(tooth) - edge_carrier) / fft_size;
    }

    // For products of samples `apart`, whose phase is the frequency that is still missed.
    std::optional<Line> fit_carrier(const Series& series, double apart) const
    {
        const double scale = two_pi * apart;
        return fit_line(series, {scale * frequency_spread, -scale * d_motion.slide,
                                 scale * slide_spread, max_turn_in_time});
    }

    void move_carrier(const Line& line, double apart)
    {
        const double frequency = line.phase / (two_pi * apart);
        const double slide = line.slope / (two_pi * apart);
        const int start = d_layout.start(d_range.first);
        d_motion.frequency +=
            frequency - slide * (start + d_motion.delay_at(start) + fft_size / 2.0);
        d_motion.slide += slide;
        turn_pilots([&](double t, int) { return -t * (frequency + slide * t / 2); });
    }

    void move_clock(double drift)
    {
        d_motion.drift += drift;
        d_motion.delay -= drift * d_layout.start(d_range.first);
        turn_pilots([&](double t, int tooth) { return drift * t * tooth_frequency(tooth); });
    }

    template <typename Turns>
    void turn_pilots(Turns turns)
    {
        std::vector<double> amounts(d_pilots.size());
        std::transform(d_pilots.begin(), d_pilots.end(), amounts.begin(),
                       [&](const Pilot& pilot) { return turns(time(pilot.frame), pilot.tooth); });
        std::vector<Sample> phasors(amounts.size());
        fill_phasors(phasors.data(), amounts.data(), two_pi, static_cast<int>(amounts.size()));
        for (std::size_t i = 0; i < phasors.size(); ++i)
            d_pilots[i].value = times(d_pilots[i].value, phasors[i]);
    }

    struct Products {
        Series by_frame;
        Series by_tooth;
        double energy = 1e-20;
    };

    // Zeros, for the frames from `first` on.
    template <typename Place>
    Products no_products(int first, Place place) const
    {
        Products result;
        for (int index = first; index < d_range.size(); ++index)
            result.by_frame.places.push_back(place(index));
        for (int tooth = 0; tooth < comb_size; ++tooth)
            result.by_tooth.places.push_back(tooth_frequency(tooth));
        result.by_frame.values.resize(d_range.size() - first);
        result.by_tooth.values.resize(comb_size);
        return result;
    }

    Products against_preamble() const
    {
        const int first = d_layout.size_frame();
        Products result =
            no_products(first, [&](int index) { return time(index) - preamble_time(); });
        Comb reference{};
        for (const Pilot& pilot : d_pilots) {
            if (pilot.frame < first) {
                reference[pilot.tooth] += pilot.value;
                continue;
            }
            const Sample product = times(pilot.value, std::conj(reference[pilot.tooth]));
            result.by_frame.values[pilot.frame - first] += product;
            result.by_tooth.values[pilot.tooth] += product;
        }
        return result;
    }

    // Of each pilot with the one `lag` frames before it on the same tooth.
    Products products(int lag) const
    {
        Products result =
            no_products(lag, [&](int index) { return (time(index) + time(index - lag)) / 2; });
        auto earlier = d_pilots.begin();
        for (const Pilot& pilot : d_pilots) {
            const std::pair wanted(pilot.frame - lag, pilot.tooth);
            while (std::pair(earlier->frame, earlier->tooth) < wanted)
                ++earlier;
            if (std::pair(earlier->frame, earlier->tooth) != wanted)
                continue;
            const Sample product = times(pilot.value, std::conj(earlier->value));
            result.by_frame.values[earlier->frame] += product;
            result.by_tooth.values[pilot.tooth] += product;
            result.energy += (std::norm(pilot.value) + std::norm(earlier->value)) / 2;
        }
        return result;
    }

    // Returns how alike the pilots are at this lag, from 0 to 1.
    double use_lag(int lag, double least, bool is_first)
    {
        const double apart = lag * time(d_range.size() - 1) / (d_range.size() - 1);
        const double scale = -two_pi * apart;
        const Products before = products(lag);
        const auto clock = fit_line(before.by_tooth, {HUGE_VAL, -scale * d_motion.drift,
                                                      -scale * drift_spread, max_turn_in_band});
        if (clock && (is_first || clock->strength > least * before.energy))
            move_clock(clock->slope / scale);
        const auto carrier = fit_carrier(products(lag).by_frame, apart);
        const double likeness = carrier ? carrier->strength / before.energy : -1;
        if (carrier && likeness >= least)
            move_carrier(*carrier, apart);
        return likeness;
    }

    const Layout& d_layout;
    FrameRange d_range;
    Motion d_motion;
    std::vector<double> d_times;
    Pilots d_pilots;
    double d_prefix_likeness = 0;
};

} // namespace

Motion fit_motion(FrameReader& reader, const Layout& layout, Motion motion, FrameRange range)
{
    if (range.size() < min_frames)
        return motion;
    MotionFit fit(layout, motion, range);
    if (range.first == 0 && range.size() <= max_frames_by_preamble &&
        is_weak(reader.read(layout, motion, {0, 2}))) {
        fit.use_preamble(take_pilots(reader.read(layout, motion, range), layout, range, true));
        return fit.motion();
    }
    fit.use_prefixes(reader);
    fit.use_pilots(read_pilots(reader, layout, fit.motion(), range));
    return fit.motion();
}

} // namespace gr::rateless::modem
