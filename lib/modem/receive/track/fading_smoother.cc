// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading_smoother.h"

#include <tuple>

namespace gr::rateless::modem {
namespace {

constexpr double damping = 0.3;

// In nats for each step. A short burst is little evidence, and a needless speed adds noise.
constexpr double evidence_needed = 0.7;

constexpr float max_snr = 1e5F; // beyond it, the variances would drown in rounding

// A pair of complex values and a symmetric matrix in each lane, laid out for vector units.
// Forwards they are the channel, its velocity and their covariance; backwards, their adjoints.
template <int Lanes>
struct States {
    explicit States(float power)
    {
        m11.fill(power);
        m22.fill(power);
    }

    std::array<float, Lanes> re1{}, im1{}, re2{}, im2{}, m11{}, m12{}, m22{};
};
using Teeth = States<comb_size>;

// x becomes A x, and M becomes A M A' + Q.
struct Transition {
    float a, b, c, d; // the rows of A
    float q11 = 0, q12 = 0, q22 = 0;

    Transition transposed() const { return {a, c, b, d}; }

    template <int Lanes>
    RATELESS_IN_LOOP void move(States<Lanes>& s, int i) const
    {
        const float re = s.re1[i], im = s.im1[i];
        s.re1[i] = a * re + b * s.re2[i];
        s.im1[i] = a * im + b * s.im2[i];
        s.re2[i] = c * re + d * s.re2[i];
        s.im2[i] = c * im + d * s.im2[i];
        const float u1 = a * s.m11[i] + b * s.m12[i], u2 = a * s.m12[i] + b * s.m22[i];
        const float v1 = c * s.m11[i] + d * s.m12[i], v2 = c * s.m12[i] + d * s.m22[i];
        s.m11[i] = a * u1 + b * u2 + q11;
        s.m12[i] = c * u1 + d * u2 + q12;
        s.m22[i] = c * v1 + d * v2 + q22;
    }

    RATELESS_WIDE void apply(Teeth& teeth) const
    {
        const Transition own = *this;
        if (own.b == 0)
            return; // a channel that stands still
#pragma omp simd
        for (int i = 0; i < comb_size; ++i)
            own.move(teeth, i);
    }
};

// A = exp(speed * [0 1; -1 -2 damping]). The velocity is scaled so that both parts of the state
// have the channel's power, which Q = power * (I - A A') keeps.
Transition transition(double speed, float power)
{
    const double ring = std::sqrt(1 - damping * damping);
    const double cosine = std::exp(-damping * speed) * std::cos(ring * speed);
    const double sine = std::exp(-damping * speed) * std::sin(ring * speed) / ring;
    const double a = cosine + damping * sine, d = cosine - damping * sine;
    const auto scaled = [&](double share) { return static_cast<float>(power * share); };
    return {float(a),
            float(sine),
            float(-sine),
            float(d),
            scaled(1 - a * a - sine * sine),
            scaled(sine * (a - d)),
            scaled(1 - d * d - sine * sine)};
}

// What a pilot taught the filter.
struct Step {
    float re, im;    // its distance from the prediction
    float precision; // the inverse of that distance's variance
    float gain1, gain2;
};

template <int Lanes>
RATELESS_IN_LOOP Step update(States<Lanes>& s, int i, Sample value, float noise)
{
    const float precision = 1 / (noise + (s.m11[i] > 0 ? s.m11[i] : 0));
    const float re = value.real() - s.re1[i], im = value.imag() - s.im1[i];
    const float gain1 = s.m11[i] * precision, gain2 = s.m12[i] * precision;
    s.re1[i] += gain1 * re;
    s.im1[i] += gain1 * im;
    s.re2[i] += gain2 * re;
    s.im2[i] += gain2 * im;
    const float m22 = s.m22[i] - gain2 * s.m12[i];
    s.m22[i] = m22 > 0 ? m22 : 0;
    s.m12[i] *= noise * precision;
    s.m11[i] *= noise * precision;
    return {re, im, precision, gain1, gain2};
}

float noise_of(const Pilot& pilot, float power)
{
    return 1 / std::min(pilot.weight, max_snr / power);
}

// The search runs every speed at once, one to a lane, and leaps from each pilot on a tooth to the
// next. Its channel has unit power.
constexpr int speed_lanes = 16;
constexpr int longest_leap = 16; // frames
using BySpeed = std::array<float, speed_lanes>;

struct Leap {
    BySpeed a, b, c, d, q11, q12, q22;
};

const Leap& leap_over(int frames)
{
    static const auto leaps = [] {
        std::array<Leap, longest_leap + 1> table{};
        for (int length = 0; length <= longest_leap; ++length) {
            for (std::size_t i = 0; i < fading_speeds.size(); ++i) {
                Leap& l = table[length];
                const Transition t = transition(length * fading_speeds[i], 1);
                std::tie(l.a[i], l.b[i], l.c[i], l.d[i]) = std::tie(t.a, t.b, t.c, t.d);
                std::tie(l.q11[i], l.q12[i], l.q22[i]) = std::tie(t.q11, t.q12, t.q22);
            }
        }
        return table;
    }();
    return leaps[std::min(frames, longest_leap)];
}

struct ToothSearch {
    States<speed_lanes> states{1};
    BySpeed nats{}; // how well each speed has predicted this tooth's pilots
    int frame = 0;
};

RATELESS_WIDE void judge(ToothSearch& tooth, const Leap& l, Sample value, float noise)
{
#pragma GCC ivdep
#pragma GCC unroll 1
    for (int i = 0; i < speed_lanes; ++i) {
        Transition{l.a[i], l.b[i], l.c[i], l.d[i], l.q11[i], l.q12[i], l.q22[i]}.move(tooth.states,
                                                                                      i);
        const Step step = update(tooth.states, i, value, noise);
        tooth.nats[i] +=
            loop_log(step.precision) - (step.re * step.re + step.im * step.im) * step.precision;
    }
}

// The backward pass is the modified Bryson-Frazier smoother, which inverts no matrix.
void take_back(Teeth& s, int i, const Step& step)
{
    const float kept = 1 - step.gain1;
    s.re1[i] = kept * s.re1[i] - step.gain2 * s.re2[i] + step.precision * step.re;
    s.im1[i] = kept * s.im1[i] - step.gain2 * s.im2[i] + step.precision * step.im;
    const float m12 = kept * s.m12[i] - step.gain2 * s.m22[i];
    s.m11[i] = kept * (kept * s.m11[i] - step.gain2 * s.m12[i]) - step.gain2 * m12 + step.precision;
    s.m12[i] = m12;
}

RATELESS_WIDE void combine(const Teeth& f, const Teeth& adjoint, SmoothedComb& out)
{
    for (int i = 0; i < comb_size; ++i) {
        const float p1 = f.m11[i], p2 = f.m12[i];
        out.values[i] = {f.re1[i] + p1 * adjoint.re1[i] + p2 * adjoint.re2[i],
                         f.im1[i] + p1 * adjoint.im1[i] + p2 * adjoint.im2[i]};
        const float learnt =
            p1 * (p1 * adjoint.m11[i] + 2 * p2 * adjoint.m12[i]) + p2 * p2 * adjoint.m22[i];
        out.variances[i] = std::max(p1 - learnt, 0.0F);
    }
}

} // namespace

int likeliest_speed(const Pilots& pilots, FadingModel model, int reach)
{
    std::vector<ToothSearch> teeth(comb_size);
    const float scale = 1 / std::sqrt(model.power);
    for (const Pilot& pilot : pilots) {
        ToothSearch& tooth = teeth[pilot.tooth];
        judge(tooth, leap_over(pilot.frame - std::exchange(tooth.frame, pilot.frame)),
              scale * pilot.value, noise_of(pilot, model.power) * scale * scale);
    }
    const int last = std::min<int>(model.speed + reach, fading_speeds.size() - 1);
    int best = model.speed;
    double best_nats = -HUGE_VAL;
    for (int speed = std::max(model.speed - reach, 0); speed <= last; ++speed) {
        double nats = -evidence_needed * speed;
        for (const ToothSearch& tooth : teeth)
            nats += tooth.nats[speed];
        if (nats > best_nats) {
            best = speed;
            best_nats = nats;
        }
    }
    return best;
}

SmoothedCombs smooth_fading(const Pilots& pilots, FadingModel model)
{
    const Transition forwards = transition(fading_speeds[model.speed], model.power);
    std::vector<Step> steps;
    RecycledVector<Teeth> filtered;
    steps.reserve(pilots.size());
    filtered.reserve(pilots.back().frame + 1);
    Teeth teeth(model.power);
    for (auto next = pilots.begin(); next != pilots.end(); forwards.apply(teeth)) {
        for (const int frame = next->frame; next != pilots.end() && next->frame == frame; ++next)
            steps.push_back(update(teeth, next->tooth, next->value, noise_of(*next, model.power)));
        filtered.push_back(teeth);
    }

    const Transition backwards = forwards.transposed();
    SmoothedCombs smoothed(filtered.size());
    Teeth adjoint(0);
    int pilot = static_cast<int>(pilots.size()) - 1;
    for (int frame = pilots.back().frame; frame >= 0; --frame, backwards.apply(adjoint)) {
        combine(filtered[frame], adjoint, smoothed[frame]);
        for (; pilot >= 0 && pilots[pilot].frame == frame; --pilot)
            take_back(adjoint, pilots[pilot].tooth, steps[pilot]);
    }
    return smoothed;
}

} // namespace gr::rateless::modem
