#include "qpp_table.h"

#include <gnuradio/rateless/lte/sizes.h>

#include <algorithm>
#include <mutex>
#include <stdexcept>
#include <string>

namespace gr::rateless::lte {
namespace {

/// The first row of the table whose size is at least `bit_count`.
std::size_t first_row_holding(std::int64_t bit_count)
{
    const auto* row = std::partition_point(qpp_table.begin(), qpp_table.end(), [&](const Qpp& qpp) {
        return qpp.block_size < bit_count;
    });
    return row - qpp_table.begin();
}

} // namespace

const std::vector<int>& block_sizes()
{
    static const std::vector<int> sizes = [] {
        std::vector<int> all;
        all.reserve(qpp_table.size());
        for (const Qpp& qpp : qpp_table) {
            all.push_back(qpp.block_size);
        }
        return all;
    }();
    return sizes;
}

void check_block_size(std::int64_t block_size)
{
    const std::size_t row = first_row_holding(block_size);
    if (row < qpp_table.size() && qpp_table[row].block_size == block_size) {
        return;
    }
    const std::size_t above = std::clamp<std::size_t>(row, 1, qpp_table.size() - 1);
    throw std::invalid_argument("block size " + std::to_string(block_size) +
                                " is not an LTE size; nearest are " +
                                std::to_string(qpp_table[above - 1].block_size) + " and " +
                                std::to_string(qpp_table[above].block_size));
}

int block_size_for(int bit_count)
{
    if (bit_count > max_block_size) {
        throw std::invalid_argument(std::to_string(bit_count) +
                                    " bits do not fit one code block; the largest holds 6144");
    }
    return qpp_table[first_row_holding(bit_count)].block_size;
}

const std::vector<std::uint16_t>& interleaver(int block_size)
{
    static std::array<std::once_flag, qpp_table.size()> built;
    static std::array<std::vector<std::uint16_t>, qpp_table.size()> tables;

    check_block_size(block_size);
    const std::size_t row = first_row_holding(block_size);
    std::call_once(built[row], [&] {
        const Qpp& qpp = qpp_table[row];
        tables[row].resize(block_size);
        for (int i = 0; i < block_size; ++i) {
            tables[row][i] = (qpp.f1 + qpp.f2 * i) % block_size * i % block_size;
        }
    });
    return tables[row];
}

} // namespace gr::rateless::lte
