// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_profile.h"

#include <numeric>

namespace gr::rateless::modem {
namespace {

constexpr int looks = 12;
constexpr int max_delay = 28;
constexpr int max_move = 16;

} // namespace

EchoProfile::EchoProfile(InverseFft& ifft, const Frames& responses)
{
    for (std::size_t frame = 0; frame < responses.size(); frame += 1 + responses.size() / looks) {
        const DelayPowers powers = delay_powers(ifft, tapered(responses[frame]));
        for (int i = 0; i < fft_size; ++i)
            d_shares[i] += powers[i];
    }
    const float total = std::accumulate(d_shares.begin(), d_shares.end(), 1e-20F);
    for (float& share : d_shares)
        share /= total;
}

// An echo that passes the prefix by n samples misses n of its own frame, and brings n of another.
double EchoProfile::spill(int prefix, int delay) const
{
    double samples = 0;
    for (int echo = -max_delay; echo <= max_delay; ++echo)
        samples += d_shares[fft_size / 2 + echo] * std::max(std::abs(echo - delay) - prefix / 2, 0);
    return 2 * samples / fft_size;
}

int EchoProfile::best_delay(int prefix) const
{
    // Where nothing spills, the shortest prefix picks the middle.
    const auto cost = [&](int delay) { return spill(prefix, delay) + 0.01 * spill(0, delay); };
    int best = 0;
    double least = cost(0);
    for (int delay = -max_move; delay <= max_move; ++delay) {
        if (const double spilt = cost(delay); spilt < least) {
            best = delay;
            least = spilt;
        }
    }
    return best;
}

} // namespace gr::rateless::modem
