// SPDX-License-Identifier: GPL-3.0-or-later
// usage: fuzz_modem headers|samples|idle SEED ROUNDS
// Prints how many inputs were accepted and refused, or aborts.
#include "modem/receive/demodulator.h"
#include "modem/transmit/modulator.h"

#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>

using namespace gr::rateless::modem;

namespace {

std::mt19937 rng;
long accepted = 0;
long refused = 0;

std::uint32_t below(std::size_t limit)
{
    return rng() % limit;
}

void require(bool condition, const char* what)
{
    if (!condition) {
        std::fprintf(stderr, "broken: %s\n", what);
        std::abort();
    }
}

Bytes random_bytes(std::size_t count)
{
    Bytes bytes(count);
    for (auto& byte : bytes)
        byte = below(4) == 0 ? 0 : rng(); // zeros make long Exp-Golomb numbers
    return bytes;
}

Header random_header(std::uint32_t max_length)
{
    Header header;
    if (below(2) == 0)
        header.feedback = random_bytes(below(256));
    Packet packet;
    packet.fingerprint = rng();
    packet.session = rng();
    packet.sequence = below(2) == 0 ? rng() : 0U - below(8);
    packet.oldest = packet.sequence;
    for (int runs = below(5); runs > 0; --runs) {
        packet.fingerprint = below(4) == 0 ? rng() : packet.fingerprint;
        packet.message = packet.oldest + below(256);
        packet.variant = below(16);
        packet.index = below(65000);
        packet.offset = below(8000);
        packet.length = 1 + below(max_length);
        const bool same_block = below(2) == 0;
        for (int count = below(5); count >= 0; --count, ++packet.sequence) {
            header.packets.push_back(packet);
            (same_block ? packet.offset : packet.index) += same_block ? packet.length : 1;
        }
    }
    if (!header.packets.empty()) {
        header.packets.back().last = below(2);
        header.shape = Advice::from_number(rng()).shape();
    }
    return header;
}

void check_round_trip(const Header& header)
{
    const auto again = parse(pack(header));
    require(again && again->link_id == header.link_id && again->feedback == header.feedback &&
                again->packets == header.packets && again->shape.prefix == header.shape.prefix &&
                again->shape.pilots == header.shape.pilots,
            "a header survives packing");
}

void fuzz_header()
{
    const Header valid = random_header(2000);
    check_round_trip(valid);
    Bytes bytes = below(4) == 0 ? random_bytes(below(max_header_bytes)) : pack(valid);
    for (int flips = below(4); flips >= 0 && !bytes.empty(); --flips)
        bytes[below(bytes.size())] ^= 1U << below(8);
    if (below(4) == 0)
        bytes.resize(below(bytes.size() + 20));
    if (!bytes.empty() && below(4) == 0)
        bytes[0] = (bytes[0] & 0x0F) | 1 << 4; // as format 1
    const auto header = parse(bytes);
    ++(header ? accepted : refused);
    if (!header)
        return;
    require(header->packets.size() <= max_burst_packets, "few enough packets");
    require(header->payload_symbols() <= max_burst_symbols, "few enough symbols");
    for (const Packet& packet : header->packets)
        require(packet.in_range(), "fields in range");
    check_round_trip(*header);
}

struct Checker : Demodulator::Listener {
    void on_packet(const Packet& packet, const Sample* symbols, float gain, double noise,
                   const float* gains) override
    {
        require(packet.in_range(), "fields in range");
        require(gain > 0 && gain < 1.001F && noise > 0 && noise < 1, "a usable gain and noise");
        for (std::uint32_t i = 0; i < packet.length; ++i) {
            require(std::isfinite(std::norm(symbols[i])), "finite symbols");
            require(gains[i] >= 0 && gains[i] <= 1, "gains from 0 to 1");
        }
    }
    void on_burst(const Quality& quality, int, int) override
    {
        require(std::isfinite(quality.snr_db + quality.carrier_offset + quality.clock_offset_ppm),
                "a finite report");
        ++accepted;
    }
    void on_level(const Level& level) override
    {
        require(std::isfinite(level.power_dbfs), "a finite level");
    }
    void on_interference(const char*, double frequency, double level_db) override
    {
        require(std::abs(frequency) <= 0.5 && std::isfinite(level_db), "finite interference");
    }
    void on_bad_header() override { ++refused; }
    void on_feedback(const Bytes&) override {}
    void on_other_version(unsigned) override {}
    void on_other_link(int) override {}
};

using Samples = std::vector<Sample>;

float uniform()
{
    return std::uniform_real_distribution<float>()(rng);
}

// Noise, a tone that may sweep, or impulses, from 40 dB below a burst to 40 dB above.
void add_interference(Samples::iterator first, Samples::iterator end)
{
    const float amplitude = rms * std::pow(10.0F, 4 * uniform() - 2);
    const unsigned kind = below(4);
    const double step = two_pi * uniform(), sweep = kind == 2 ? 1e-5 * uniform() : 0;
    const unsigned period = 1 + below(1000);
    for (int n = 0; first != end; ++first, ++n) {
        if (kind == 0)
            *first += amplitude * Sample(uniform() - 0.5F, uniform() - 0.5F);
        else if (kind != 3 || n % period == 0)
            *first += amplitude * phasor(n * (step + sweep * n));
    }
}

void push_in_pieces(Demodulator& demodulator, const Samples& samples)
{
    for (std::size_t done = 0, piece = 0; done < samples.size(); done += piece) {
        piece = std::min<std::size_t>(below(5000), samples.size() - done);
        demodulator.push(&samples[done], static_cast<int>(piece));
    }
}

// A burst with a true CRC, whose header may lie and whose samples are then damaged.
std::vector<Sample> damaged_burst(Modulator& modulator)
{
    Burst burst{random_header(below(4) == 0 ? 1500 : 300), {}, below(1 << 16)};
    burst.symbols.assign(burst.header.payload_symbols(), 1);
    if (!burst.header.packets.empty() && below(4) == 0)
        burst.header.packets.back().length = below(1 << 15) >> below(15);
    std::vector<Sample> samples;
    modulator.modulate(burst, samples);

    const float extremes[] = {0, 1e-30F, 1e-18F, 1e-12F, 1e-6F, 1e6F, 1e11F, 1e30F, INFINITY, NAN};
    for (int faults = below(4); faults > 0 && !samples.empty(); --faults) {
        const auto first = samples.begin() + (below(4) == 0 ? 0 : below(samples.size()));
        const auto end = below(2) == 0 ? samples.end() : first + below(samples.end() - first);
        const float extreme = extremes[below(std::size(extremes))];
        switch (below(7)) {
        case 0:
            samples.erase(first, end);
            break;
        case 1:
            std::fill(first, end, extreme);
            break;
        case 2:
            samples.erase(first, first + std::min<std::ptrdiff_t>(below(700), end - first));
            break;
        case 3:
            samples.insert(first, below(1500), Sample{});
            break;
        case 4:
            add_interference(first, end);
            break;
        case 5:
            std::for_each(samples.begin(), end, [](Sample& sample) { sample = std::conj(sample); });
            break;
        default:
            std::for_each(first, end, [extreme](Sample& sample) { sample *= extreme; });
        }
    }
    return samples;
}

void fuzz_samples(int rounds)
{
    Checker checker;
    Modulator modulator;
    Demodulator demodulator(0, checker);
    for (int round = 0; round < rounds; ++round) {
        push_in_pieces(demodulator, damaged_burst(modulator));
        if (below(8) == 0)
            demodulator.flush();
    }
}

// Each round that delivers nothing counts as refused.
void fuzz_idle(int rounds)
{
    Checker checker;
    Demodulator demodulator(0, checker);
    for (int round = 0; round < rounds; ++round) {
        Samples samples(1 + below(30000));
        for (int count = below(4); count >= 0; --count)
            add_interference(samples.begin() + below(2) * below(samples.size()), samples.end());
        push_in_pieces(demodulator, samples);
        require(accepted == 0, "no burst where none was sent");
    }
    refused = rounds;
}

} // namespace

int main(int count, char** arguments)
{
    require(count == 4, "usage: fuzz_modem headers|samples|idle SEED ROUNDS");
    rng.seed(std::stoul(arguments[2]));
    const int rounds = std::stoi(arguments[3]);
    if (std::string(arguments[1]) == "samples") {
        fuzz_samples(rounds);
    } else if (std::string(arguments[1]) == "idle") {
        fuzz_idle(rounds);
    } else {
        for (int round = 0; round < rounds; ++round)
            fuzz_header();
    }
    std::printf("%ld %ld\n", accepted, refused);
}
