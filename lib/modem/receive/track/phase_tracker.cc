// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::rateless::modem {
namespace {

// The variances of the phase's step from frame to frame that are tried.
constexpr double wanders[] = {1e-5, 1e-4, 7e-4, 5e-3, 4e-2};

// The frequency wanders too, by this share: Doppler, and oscillators that settle.
constexpr double frequency_share = 1e-3;

// In nats. A short burst is little evidence, and a needlessly fast tracker adds noise.
constexpr double evidence_needed = 1.5;

// Once a tracker is so many nats worse than a slower one, faster ones are not tried.
constexpr double hopeless = 12;

struct State {
    double phase, frequency;
    double pp, pf, ff; // their covariance

    State next(double wander) const
    {
        return {phase + frequency, frequency, pp + 2 * pf + ff + wander, pf + ff,
                ff + frequency_share * wander};
    }
};

struct Run {
    double wander;
    double likelihood = 0; // logarithmic, of each frame given those before it
    std::vector<State> states;
};

// The channel's estimate has taken up most of the phase and the frequency.
constexpr State first_state{0, 0, 0.05, 0, 1e-4};

Run filter(const std::vector<PilotMatch>& matches, const std::vector<float>& noise, double wander)
{
    Run run{wander, 0, {}};
    run.states.reserve(matches.size());
    State state = first_state;
    for (std::size_t frame = 0; frame < matches.size(); ++frame) {
        state = state.next(wander);
        const Sample turned =
            times(matches[frame].correlation, loop_phasor(static_cast<float>(-state.phase)));
        const double precision = 2 * matches[frame].expected / noise[frame];
        const double pull = 2 * turned.imag() / noise[frame];
        const double damping = 1 / (1 + precision * state.pp);
        run.likelihood +=
            2.0 * turned.real() / noise[frame] +
            (pull * pull * state.pp * damping + loop_log(static_cast<float>(damping))) / 2;
        state = {state.phase + state.pp * damping * pull,
                 state.frequency + state.pf * damping * pull, state.pp * damping,
                 state.pf * damping, state.ff - state.pf * state.pf * damping * precision};
        run.states.push_back(state);
    }
    return run;
}

// Rauch, Tung and Striebel's backward pass, for the means alone.
void smooth(Run& run)
{
    for (std::size_t frame = run.states.size() - 1; frame-- > 0;) {
        State& now = run.states[frame];
        const State guess = now.next(run.wander);
        const double phase_error = run.states[frame + 1].phase - guess.phase;
        const double frequency_error = run.states[frame + 1].frequency - guess.frequency;
        const double determinant = guess.pp * guess.ff - guess.pf * guess.pf;
        const double a = (guess.ff * phase_error - guess.pf * frequency_error) / determinant;
        const double b = (guess.pp * frequency_error - guess.pf * phase_error) / determinant;
        now.phase += (now.pp + now.pf) * a + now.pf * b;
        now.frequency += (now.pf + now.ff) * a + now.ff * b;
    }
}

} // namespace

PhaseTrack track_phase(const std::vector<PilotMatch>& matches)
{
    const int frames = static_cast<int>(matches.size());
    std::vector<float> errors; // with each frame at its own best phase
    errors.reserve(frames);
    for (const PilotMatch& m : matches) {
        const float error = m.heard + m.expected - 2 * std::sqrt(std::norm(m.correlation));
        errors.push_back(std::max(error, 0.0F) * m.count / (m.count - 0.5F));
    }
    std::vector<float> noise(frames);
    measure_noise(matches, errors, {0, frames}, noise);

    Run best{0, 0, {}}; // no phase at all, to begin with
    for (int frame = 0; frame < frames; ++frame)
        best.likelihood += 2.0 * matches[frame].correlation.real() / noise[frame];
    double handicap = 0;
    for (const double wander : wanders) {
        Run run = filter(matches, noise, wander);
        run.likelihood -= handicap;
        handicap += evidence_needed;
        if (run.likelihood > best.likelihood)
            best = std::move(run);
        else if (run.likelihood < best.likelihood - hopeless)
            break;
    }
    if (best.states.empty())
        return {std::vector<float>(frames), std::vector<float>(frames)};
    smooth(best);

    PhaseTrack track;
    for (const State& state : best.states) {
        track.phases.push_back(static_cast<float>(state.phase));
        track.variances.push_back(static_cast<float>(state.pp));
    }
    return track;
}

} // namespace gr::rateless::modem
