// The LTE turbo code from C++: one codeword through noise at an Eb/N0 of 1.5 dB.
#include <gnuradio/rateless/lte/decoder.h>
#include <gnuradio/rateless/lte/encoder.h>

#include <cmath>
#include <iostream>
#include <random>

namespace lte = gr::rateless::lte;

int main()
{
    constexpr int block_size = 6144;
    constexpr float noise_var = 1.06F;
    std::mt19937 random;
    std::normal_distribution<float> noise(0, std::sqrt(noise_var));

    std::vector<std::uint8_t> bits(block_size), coded(lte::codeword_length(block_size));
    for (auto& bit : bits)
        bit = random() & 1;
    lte::encode(block_size, bits.data(), coded.data());

    std::vector<float> llr;
    for (auto bit : coded)
        llr.push_back(2 * ((bit ? 1.0F : -1.0F) + noise(random)) / noise_var);

    lte::TurboDecoder decoder;
    std::vector<std::uint8_t> decoded(block_size);
    decoder.decode(block_size, llr.data());
    decoder.bits(decoded.data());
    std::cout << (decoded == bits ? "decoded" : "failed") << '\n';
    return decoded == bits ? 0 : 1;
}
