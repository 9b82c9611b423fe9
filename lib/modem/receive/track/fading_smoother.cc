// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading_smoother.h"

namespace gr::rateless::modem {
namespace {

constexpr double damping = 0.3;

// In nats for each step. A short burst is little evidence, and a needless speed adds noise.
constexpr double evidence_needed = 0.7;

constexpr float max_snr = 1e5F; // beyond it, the variances would drown in rounding

// A pair of complex values and a symmetric matrix for each tooth, laid out for vector units.
// Forwards they are the channel, its velocity and their covariance; backwards, their adjoints.
struct States {
    CombPowers re1{}, im1{}, re2{}, im2{}, m11{}, m12{}, m22{};
};

// x becomes A x, and M becomes A M A' + Q.
struct Transition {
    float a, b, c, d; // the rows of A
    float q11 = 0, q12 = 0, q22 = 0;

    Transition transposed() const { return {a, c, b, d}; }

    RATELESS_WIDE void apply(States& s) const
    {
        const Transition t = *this;
#pragma omp simd
        for (int i = 0; i < comb_size; ++i) {
            const float re = s.re1[i], im = s.im1[i];
            s.re1[i] = t.a * re + t.b * s.re2[i];
            s.im1[i] = t.a * im + t.b * s.im2[i];
            s.re2[i] = t.c * re + t.d * s.re2[i];
            s.im2[i] = t.c * im + t.d * s.im2[i];
            const float u1 = t.a * s.m11[i] + t.b * s.m12[i], u2 = t.a * s.m12[i] + t.b * s.m22[i];
            const float v1 = t.c * s.m11[i] + t.d * s.m12[i], v2 = t.c * s.m12[i] + t.d * s.m22[i];
            s.m11[i] = t.a * u1 + t.b * u2 + t.q11;
            s.m12[i] = t.c * u1 + t.d * u2 + t.q12;
            s.m22[i] = t.c * v1 + t.d * v2 + t.q22;
        }
    }
};

// A = exp(speed * [0 1; -1 -2 damping]). The velocity is scaled so that both parts of the state
// have the channel's power, which Q = power * (I - A A') keeps.
Transition transition(FadingModel model)
{
    const double speed = fading_speeds[model.speed];
    const double ring = std::sqrt(1 - damping * damping);
    const double cosine = std::exp(-damping * speed) * std::cos(ring * speed);
    const double sine = std::exp(-damping * speed) * std::sin(ring * speed) / ring;
    const double a = cosine + damping * sine, d = cosine - damping * sine;
    const auto scaled = [&](double share) { return static_cast<float>(model.power * share); };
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
    Sample surprise; // its distance from the prediction
    float precision; // the inverse of that distance's variance
    float gain1, gain2;
};

Step update(States& s, const Pilot& pilot, float max_weight)
{
    const int i = pilot.tooth;
    const float noise = 1 / std::min(pilot.weight, max_weight);
    const float precision = 1 / (noise + std::max(s.m11[i], 0.0F));
    const Step step{pilot.value - Sample(s.re1[i], s.im1[i]), precision, s.m11[i] * precision,
                    s.m12[i] * precision};
    s.re1[i] += step.gain1 * step.surprise.real();
    s.im1[i] += step.gain1 * step.surprise.imag();
    s.re2[i] += step.gain2 * step.surprise.real();
    s.im2[i] += step.gain2 * step.surprise.imag();
    s.m22[i] = std::max(s.m22[i] - step.gain2 * s.m12[i], 0.0F);
    s.m12[i] *= noise * precision;
    s.m11[i] *= noise * precision;
    return step;
}

template <typename OnStep, typename OnFrame>
void filter(const Pilots& pilots, FadingModel model, OnStep on_step, OnFrame on_frame)
{
    const Transition forwards = transition(model);
    States states;
    states.m11.fill(model.power);
    states.m22.fill(model.power);
    for (auto pilot = pilots.begin(); pilot != pilots.end(); forwards.apply(states)) {
        for (const int frame = pilot->frame; pilot != pilots.end() && pilot->frame == frame;
             ++pilot)
            on_step(update(states, *pilot, max_snr / model.power));
        on_frame(states);
    }
}

double likelihood(const Pilots& pilots, FadingModel model)
{
    double nats = 0;
    double product = 1; // of precisions, which saves most logarithms
    const auto on_step = [&](const Step& step) {
        nats -= std::norm(step.surprise) * step.precision;
        product *= step.precision;
        if (product > 1e200 || product < 1e-200)
            nats += std::log(std::exchange(product, 1));
    };
    filter(pilots, model, on_step, [](const States&) {});
    return nats + std::log(product);
}

// The backward pass is the modified Bryson-Frazier smoother, which inverts no matrix.
void take_back(States& s, int i, const Step& step)
{
    const float kept = 1 - step.gain1;
    s.re1[i] = kept * s.re1[i] - step.gain2 * s.re2[i] + step.precision * step.surprise.real();
    s.im1[i] = kept * s.im1[i] - step.gain2 * s.im2[i] + step.precision * step.surprise.imag();
    const float m12 = kept * s.m12[i] - step.gain2 * s.m22[i];
    s.m11[i] = kept * (kept * s.m11[i] - step.gain2 * s.m12[i]) - step.gain2 * m12 + step.precision;
    s.m12[i] = m12;
}

RATELESS_WIDE void combine(const States& f, const States& adjoint, SmoothedComb& out)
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
    const int last = std::min<int>(model.speed + reach, fading_speeds.size() - 1);
    int best = model.speed;
    double best_nats = -HUGE_VAL;
    for (int speed = std::max(model.speed - reach, 0); speed <= last; ++speed) {
        const double nats = likelihood(pilots, {speed, model.power}) - evidence_needed * speed;
        if (nats > best_nats) {
            best = speed;
            best_nats = nats;
        }
    }
    return best;
}

std::vector<SmoothedComb> smooth_fading(const Pilots& pilots, FadingModel model)
{
    std::vector<Step> steps;
    std::vector<States> filtered;
    steps.reserve(pilots.size());
    filtered.reserve(pilots.back().frame + 1);
    filter(
        pilots, model, [&](const Step& step) { steps.push_back(step); },
        [&](const States& states) { filtered.push_back(states); });

    const Transition backwards = transition(model).transposed();
    std::vector<SmoothedComb> smoothed(filtered.size());
    States adjoint;
    int pilot = static_cast<int>(pilots.size()) - 1;
    for (int frame = pilots.back().frame; frame >= 0; --frame, backwards.apply(adjoint)) {
        combine(filtered[frame], adjoint, smoothed[frame]);
        for (; pilot >= 0 && pilots[pilot].frame == frame; --pilot)
            take_back(adjoint, pilots[pilot].tooth, steps[pilot]);
    }
    return smoothed;
}

} // namespace gr::rateless::modem
