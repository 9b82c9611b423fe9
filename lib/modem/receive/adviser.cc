// SPDX-License-Identifier: GPL-3.0-or-later
#include "adviser.h"

namespace gr::rateless::modem {
namespace {

// The SNR for each header rate after the first: 2.5 dB above where one header in 100 is lost.
constexpr std::array header_snrs_db{-1.0, 3.0, 7.5};

// How fast the worst of the past is forgotten, in each burst.
constexpr double recovery_db = 1;
constexpr double memory = 0.7;

// Beyond these speeds of fading, in radians a frame, sparse pilots miss some of it, and a short
// header has too few of its own.
constexpr double max_sparse_speed = 0.08;
constexpr double max_short_header_speed = 0.15;
constexpr double fast_fading_db = 3;

// A carrier that slides faster needs dense pilots and a longer prefix to be followed.
constexpr double max_easy_slide = 2e-9;

constexpr int min_frames_to_judge_pilots = 40;

double nats(double snr, double more_noise)
{
    return std::log1p(snr / (1 + more_noise));
}

bool slides(const Conditions& conditions)
{
    return conditions.frames >= min_frames_to_judge_pilots &&
           std::abs(conditions.motion.slide) > max_easy_slide;
}

} // namespace

void Adviser::learn(const Conditions& conditions)
{
    choose_header_rate(conditions);
    choose_prefix(conditions);
    choose_pilots(conditions);
}

void Adviser::choose_header_rate(const Conditions& conditions)
{
    const double margin = conditions.fading_speed > max_short_header_speed ? fast_fading_db : 0;
    const double weakest_db = 10 * std::log10(conditions.weakest_snr + 0.1) - margin;
    d_weakest_db = std::min(d_weakest_db + recovery_db, weakest_db);
    d_advice.header_rate = static_cast<int>(
        std::upper_bound(header_snrs_db.begin(), header_snrs_db.end(), d_weakest_db) -
        header_snrs_db.begin());
}

void Adviser::choose_prefix(const Conditions& conditions)
{
    double best = 0;
    for (int choice = slides(conditions) ? 1 : 0; choice < static_cast<int>(d_spills.size());
         ++choice) {
        const int prefix = payload_prefixes[choice];
        const double spill = conditions.echoes.spill(prefix, conditions.echoes.best_delay(prefix));
        d_spills[choice] = std::max(spill, memory * d_spills[choice]);
        const double worth =
            nats(conditions.snr * (1 - d_spills[choice]), conditions.snr * d_spills[choice]) /
            (fft_size + prefix);
        if (worth > best) {
            best = worth;
            d_advice.prefix = choice;
        }
    }
}

void Adviser::choose_pilots(const Conditions& conditions)
{
    if (conditions.frames < min_frames_to_judge_pilots)
        return;
    // Half the pilots give twice the error.
    const double loss = 1 - nats(conditions.snr, conditions.error_share) / nats(conditions.snr, 0);
    d_sparse_loss = std::max(loss, memory * d_sparse_loss);
    d_advice.sparse = d_sparse_loss < double{dense_pilots - sparse_pilots} / used_carriers &&
                      conditions.fading_speed < max_sparse_speed && !slides(conditions);
}

} // namespace gr::rateless::modem
