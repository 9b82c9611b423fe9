// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bursts.h"

#include <gnuradio/sync_block.h>

#include <functional>

namespace gr::rateless::link {

/// A station's input. It demodulates every buffer, and calls its owner only when there is news.
class SampleInput final : public gr::sync_block
{
public:
    struct Report {
        std::vector<BurstReader::Event> events;
        std::size_t samples = 0; ///< since the last report
    };

    struct Owner {
        std::function<void()> on_start;
        std::function<bool(Report&)> on_report; ///< false ends the block
        std::function<void()> on_stop;
        std::function<void(const char*)> on_failure;
    };

    /// There is a report at least every `tick` samples, and whenever carrier sense changes.
    SampleInput(std::shared_ptr<BurstReader> reader, std::size_t tick, Owner owner);

    bool start() override;
    bool stop() override;
    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    int take(const gr_complex* samples, int count);

    std::shared_ptr<BurstReader> d_reader;
    std::size_t d_tick;
    Owner d_owner;
    Report d_report;
    bool d_had_carrier = false;
};

} // namespace gr::rateless::link
