#include <gnuradio/rateless/lte/crc.h>
#include <gnuradio/rateless/lte/segmentation.h>
#include <gnuradio/rateless/lte/sizes.h>

#include <algorithm>
#include <stdexcept>
#include <string>

namespace gr::rateless::lte {
namespace {

int block_crc_length(const Segmentation& plan)
{
    return plan.block_sizes.size() > 1 ? crc_length : 0;
}

} // namespace

Segmentation segmentation(std::int64_t bit_count)
{
    if (bit_count < 1 || bit_count > max_transport_bits) {
        throw std::invalid_argument("a transport block of " + std::to_string(bit_count) +
                                    " bits cannot be segmented; it must have from 1 to " +
                                    std::to_string(max_transport_bits));
    }
    const int bits = static_cast<int>(bit_count);
    if (bits <= max_block_size) {
        const int size = block_size_for(bits);
        return {{size}, size - bits};
    }
    constexpr int room = max_block_size - crc_length;
    const int count = (bits + room - 1) / room;
    const int total = bits + count * crc_length;
    const int larger = block_size_for((total + count - 1) / count);
    const int smaller = *(std::lower_bound(block_sizes().begin(), block_sizes().end(), larger) - 1);
    const int surplus = count * larger - total;

    Segmentation plan{std::vector<int>(count, larger), surplus % (larger - smaller)};
    std::fill_n(plan.block_sizes.begin(), surplus / (larger - smaller), smaller);
    return plan;
}

CodeBlocks segment(const std::uint8_t* bits, std::size_t bit_count)
{
    const Segmentation plan = segmentation(static_cast<std::int64_t>(bit_count));
    const int check_bits = block_crc_length(plan);
    CodeBlocks blocks;
    int filler = plan.filler_bits;
    for (const int size : plan.block_sizes) {
        std::uint8_t* block = blocks.emplace_back(size).data();
        const int taken = size - filler - check_bits;
        std::copy_n(bits, taken, block + filler);
        if (check_bits > 0) {
            append_crc(Crc::crc24b, block, size - check_bits);
        }
        bits += taken;
        filler = 0;
    }
    return blocks;
}

std::vector<std::uint8_t> desegment(const CodeBlocks& blocks, std::int64_t bit_count)
{
    const Segmentation plan = segmentation(bit_count);
    if (blocks.size() != plan.block_sizes.size()) {
        throw std::invalid_argument(std::to_string(bit_count) + " bits make " +
                                    std::to_string(plan.block_sizes.size()) + " code blocks, not " +
                                    std::to_string(blocks.size()));
    }
    std::vector<std::uint8_t> bits;
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        if (blocks[i].size() != static_cast<std::size_t>(plan.block_sizes[i])) {
            throw std::invalid_argument("code block " + std::to_string(i) + " has " +
                                        std::to_string(blocks[i].size()) + " bits, not " +
                                        std::to_string(plan.block_sizes[i]));
        }
        bits.insert(bits.end(), blocks[i].begin() + (i == 0 ? plan.filler_bits : 0),
                    blocks[i].end() - block_crc_length(plan));
    }
    return bits;
}

} // namespace gr::rateless::lte
