// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_estimator.h"

#include "echo_basis.h"
#include "fading_smoother.h"
#include "phase_tracker.h"

#include <numeric>

namespace gr::rateless::modem {
namespace {

constexpr int max_rounds = 4;
constexpr float settled = 0.12F; // the change of the noise, in nats, at which the rounds end

// One round is enough for a long burst whose phase and noise stay within these.
constexpr int min_frames_to_trust = 100;
constexpr float negligible_share = 0.05F; // of the noise
constexpr float steady_noise = 8;         // one frame's, over the usual

constexpr int first_guess_of_shapes = 6;
constexpr int max_combs = 32;       // from which the echoes are picked
constexpr int min_noise_frames = 8; // to give the payload a noise level of its own
constexpr float max_leverage = 0.5F;

constexpr float min_power = 1e-9F;
constexpr float loud_frame = 8; // over the usual power; the rest is taken for noise at first

// A tooth has a spur once its errors are this many standard deviations above the others'.
constexpr float spur_deviations = 6;

float median_of(std::vector<float> values)
{
    return median(values);
}

// From the differences between successive pilots on each tooth. Fading adds to it.
float rough_noise(const Pilots& pilots, float heard_power)
{
    std::array<const Pilot*, comb_size> last{};
    std::vector<float> errors;
    for (const Pilot& pilot : pilots) {
        if (const Pilot* before = std::exchange(last[pilot.tooth], &pilot)) {
            errors.push_back(std::norm(pilot.value - before->value) /
                             (1 / pilot.weight + 1 / before->weight));
        }
    }
    const float noise = errors.empty() ? heard_power / 2 : median(errors) / std::log(2.0F);
    return std::max(noise, 1e-5F * heard_power);
}

class Estimator
{
public:
    Estimator(const Pilots& pilots, const CarrierPowers& distortion, int payload_frame)
        : d_pilots(pilots), d_distortion(distortion), d_frames(pilots.back().frame + 1),
          d_payload_frame(payload_frame), d_weighted(pilots)
    {
        for (Pilot& pilot : d_weighted)
            pilot.weight /= 1 + 100 * distortion[tooth_carrier(pilot.tooth)];
        d_noise = frame_powers(d_weighted);
        const float opening = d_noise[0];
        const float limit = loud_frame * std::max({median_of(d_noise), opening, min_power});
        for (const float power : d_noise)
            d_heard_power += std::clamp(power, min_power, limit) / d_frames;
        d_usual_noise = rough_noise(pilots, d_heard_power);
        for (float& noise : d_noise)
            noise = std::max(noise - limit, d_usual_noise);
        d_phase = {std::vector<float>(d_frames), std::vector<float>(d_frames)};
        d_spurs.fill(1);
    }

    ChannelEstimate run()
    {
        for (int round = 0; round < max_rounds; ++round) {
            const float noise_before = d_usual_noise;
            weigh_pilots();
            smooth_in_time(round == 0 ? fading_speeds.size() : 2);
            smooth_across_band();
            compare_with_pilots();
            if (std::abs(std::log(d_usual_noise / noise_before)) < settled &&
                (round > 0 || is_as_first_guessed()))
                break;
        }
        return result();
    }

private:
    // A channel that stands still, with steady noise and no phase to take out.
    bool is_as_first_guessed() const
    {
        const auto is_still = [&](float phase) {
            return phase * phase * d_heard_power < negligible_share * d_usual_noise;
        };
        const auto is_usual = [&](float noise) { return noise < steady_noise * d_usual_noise; };
        return d_model.speed == 0 && d_frames >= min_frames_to_trust &&
               std::all_of(d_phase.phases.begin(), d_phase.phases.end(), is_still) &&
               std::all_of(d_noise.begin(), d_noise.end(), is_usual) &&
               std::all_of(d_spurs.begin(), d_spurs.end(), [](float spur) { return spur == 1; });
    }

    void weigh_pilots()
    {
        for (int tooth = 0; tooth < comb_size; ++tooth) {
            const float notch = d_distortion[tooth_carrier(tooth)] * d_heard_power / d_usual_noise;
            d_shares[tooth] = 1 / std::max(1 + notch, d_spurs[tooth]);
        }
        Sample turn;
        for (std::size_t i = 0; i < d_pilots.size(); ++i) {
            const Pilot& pilot = d_pilots[i];
            if (i == 0 || pilot.frame != d_pilots[i - 1].frame)
                turn = loop_phasor(-d_phase.phases[pilot.frame]);
            d_weighted[i].value = times(pilot.value, turn);
            d_weighted[i].weight = pilot.weight * d_shares[pilot.tooth] / d_noise[pilot.frame];
        }
    }

    void smooth_in_time(int reach)
    {
        d_model.power = std::max(d_heard_power - d_usual_noise, 0.15F * d_heard_power);
        d_model.speed = likeliest_speed(d_weighted, d_model, reach);
        // The next step leaves only this share of the noise, so less smoothing is needed here.
        d_noise_left =
            static_cast<float>(d_basis ? d_basis->size() : first_guess_of_shapes) / comb_size;
        for (Pilot& pilot : d_weighted)
            pilot.weight /= d_noise_left;
        d_combs = smooth_fading(d_weighted, d_model);
    }

    void smooth_across_band()
    {
        float pull = 0;  // how far each pilot draws the estimate to itself, summed
        float noise = 0; // of the smoothed combs, summed
        for (const Pilot& pilot : d_weighted) {
            const float variance = d_combs[pilot.frame].variances[pilot.tooth];
            pull += std::min(pilot.weight * variance, 1.0F);
            noise += d_shares[pilot.tooth] * variance / d_noise_left;
        }
        const float independent = std::max(pull / comb_size, 1.0F);
        const int count = std::min({d_frames, max_combs, static_cast<int>(3 * independent - 1.5F)});
        std::vector<Comb> combs(count);
        for (int i = 0; i < count; ++i)
            combs[i] = d_combs[(2 * i + 1) * d_frames / (2 * count)].values;
        const EchoBasis& basis = d_basis.emplace(
            combs, d_shares, std::max(noise / d_pilots.size(), 1e-6F * d_model.power),
            std::min<float>(independent, count));
        d_amounts.resize(d_frames * basis.size());
        for (int frame = 0; frame < d_frames; ++frame)
            basis.analyse(d_combs[frame].values, &d_amounts[frame * basis.size()]);
        d_leverage = std::min(pull * basis.size() / comb_size / d_pilots.size(), max_leverage);
    }

    void compare_with_pilots()
    {
        const EchoBasis& basis = *d_basis;
        d_matches.assign(d_frames, {});
        std::vector<Sample> expected;
        expected.reserve(d_pilots.size());
        for (const Pilot& pilot : d_pilots) {
            expected.push_back(basis.at_carrier(&d_amounts[pilot.frame * basis.size()],
                                                tooth_carrier(pilot.tooth)));
            const float weight = pilot.weight * d_shares[pilot.tooth];
            PilotMatch& match = d_matches[pilot.frame];
            match.correlation += weight * times(pilot.value, std::conj(expected.back()));
            match.heard += weight * std::norm(pilot.value);
            match.expected += weight * std::norm(expected.back());
            ++match.count;
        }
        find_spurs(expected);
        d_phase = track_phase(d_matches);

        // The estimate was fitted to these very pilots, so they lie too near it.
        std::vector<float> errors(d_frames);
        for (int frame = 0; frame < d_frames; ++frame)
            errors[frame] = d_matches[frame].error(d_phase.phases[frame]) / (1 - d_leverage);
        const bool apart = d_payload_frame > 0 && d_frames - d_payload_frame >= min_noise_frames;
        const int split = apart ? d_payload_frame : 0;
        measure_noise(d_matches, errors, {0, split}, d_noise);
        measure_noise(d_matches, errors, {split, d_frames}, d_noise);
        d_usual_noise = median_of(d_noise);
    }

    void find_spurs(const std::vector<Sample>& expected)
    {
        CombPowers errors{}, counts{};
        for (std::size_t i = 0; i < d_pilots.size(); ++i) {
            const Pilot& pilot = d_pilots[i];
            errors[pilot.tooth] +=
                pilot.weight * std::norm(d_weighted[i].value - expected[i]) / d_noise[pilot.frame];
            ++counts[pilot.tooth];
        }
        for (int tooth = 0; tooth < comb_size; ++tooth)
            errors[tooth] /= std::max(counts[tooth], 1.0F);
        CombPowers sorted = errors;
        const float usual = std::max(median(sorted), 1.0F);
        for (int tooth = 0; tooth < comb_size; ++tooth) {
            const float ratio = errors[tooth] / usual;
            d_spurs[tooth] = (ratio - 1) * std::sqrt(counts[tooth]) > spur_deviations ? ratio : 1;
        }
    }

    ChannelEstimate result()
    {
        const EchoBasis& basis = *d_basis;
        const float shares = std::accumulate(d_shares.begin(), d_shares.end(), 0.0F);
        const float rescale = basis.size() / (d_noise_left * comb_size * shares);
        ChannelEstimate estimate{{}, d_noise, {}, d_heard_power, fading_speeds[d_model.speed], 0};
        estimate.responses.resize(d_frames);
        for (int frame = 0; frame < d_frames; ++frame) {
            Sample* amounts = &d_amounts[frame * basis.size()];
            const Sample turn = loop_phasor(d_phase.phases[frame]);
            for (int i = 0; i < basis.size(); ++i)
                amounts[i] = times(amounts[i], turn);
            basis.response(amounts, estimate.responses[frame]);

            const PilotMatch& match = d_matches[frame];
            const CombPowers& variances = d_combs[frame].variances;
            const float error = rescale * std::transform_reduce(d_shares.begin(), d_shares.end(),
                                                                variances.begin(), 0.0F) +
                                d_phase.variances[frame] * match.expected / match.count;
            estimate.noise[frame] += error;
            estimate.error_share += error / d_noise[frame] / d_frames;
            const float missed = match.error(d_phase.phases[frame]);
            estimate.presence.push_back((match.heard - missed) / (match.heard + missed + 1e-20F));
        }
        return estimate;
    }

    const Pilots& d_pilots;
    const CarrierPowers& d_distortion;
    const int d_frames;
    const int d_payload_frame;
    Pilots d_weighted; // free of the common phase
    float d_heard_power = 0;
    float d_usual_noise = 0;
    std::vector<float> d_noise;
    CombPowers d_spurs{};  // each tooth's noise over the usual, as measured
    CombPowers d_shares{}; // the inverse of that, with the notches counted
    FadingModel d_model;
    float d_noise_left = 1;
    float d_leverage = 0;
    SmoothedCombs d_combs;
    std::optional<EchoBasis> d_basis;
    std::vector<Sample> d_amounts;
    std::vector<PilotMatch> d_matches;
    PhaseTrack d_phase;
};

} // namespace

ChannelEstimate estimate_channel(const Pilots& pilots, const CarrierPowers& distortion,
                                 int payload_frame)
{
    return Estimator(pilots, distortion, payload_frame).run();
}

} // namespace gr::rateless::modem
