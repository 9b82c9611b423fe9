// SPDX-License-Identifier: GPL-3.0-or-later
#include "sample_input.h"

#include <gnuradio/io_signature.h>

#include <utility>

namespace gr::rateless::link {
namespace {

constexpr int most_at_once = 1 << 14; // so that a burst's end is noticed in good time
constexpr std::chrono::microseconds patience{300};

} // namespace

SampleInput::SampleInput(std::shared_ptr<BurstReader> reader, std::size_t tick, Owner owner)
    : gr::sync_block("transceiver_input", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 0, 0)),
      d_reader(std::move(reader)), d_tick(tick), d_owner(std::move(owner))
{
}

bool SampleInput::start()
{
    d_owner.on_start();
    return true;
}

bool SampleInput::stop()
{
    d_owner.on_stop();
    return true;
}

int SampleInput::work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&)
{
    try {
        return take(static_cast<const gr_complex*>(inputs[0]), count);
    } catch (const std::exception& error) { // the scheduler would end this thread and tell nobody
        d_owner.on_failure(error.what());
        return WORK_DONE;
    }
}

int SampleInput::take(const gr_complex* samples, int count)
{
    // Until the workers are done, one sample is left so that the scheduler calls again.
    const bool is_last = count == 1;
    if (is_last && d_reader->has_work_out()) {
        count = 0;
        d_report.events = d_reader->collect(patience);
    } else {
        count = std::min(d_reader->has_workers() && !is_last ? count - 1 : count, most_at_once);
        d_report.events = d_reader->push(samples, count);
    }
    while (is_last && count > 0 && d_reader->has_work_out()) { // that very sample ended a burst
        for (BurstReader::Event& event : d_reader->collect(patience))
            d_report.events.push_back(std::move(event));
    }
    d_report.samples += count;

    const bool had_carrier = std::exchange(d_had_carrier, d_reader->in_burst());
    const bool has_changed = had_carrier != d_had_carrier;
    if (d_report.events.empty() && !has_changed && d_report.samples < d_tick)
        return count;
    Report report = std::exchange(d_report, {});
    return d_owner.on_report(report) ? count : WORK_DONE;
}

} // namespace gr::rateless::link
