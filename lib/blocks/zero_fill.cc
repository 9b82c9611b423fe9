#include <gnuradio/rateless/zero_fill.h>

#include "guard.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <thread>
#include <vector>

namespace gr::rateless {
namespace {

// A driver that empties a large buffer at once asks for more than any modulator has ready.
constexpr auto grace = std::chrono::milliseconds(20);
// After a shorter burst there is no wait. Answers can come so often that no zeros would go out.
constexpr long least_awaited_samples = 8192;
constexpr auto never = std::chrono::steady_clock::time_point::min();
constexpr auto nap = std::chrono::milliseconds(1);

} // namespace

zero_fill::sptr zero_fill::make(std::uint64_t tail_samples)
{
    return gnuradio::make_block_sptr<zero_fill>(tail_samples);
}

zero_fill::zero_fill(std::uint64_t tail_samples)
    : gr::block("zero_fill", io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::make(1, 1, sizeof(gr_complex))),
      tail_samples_(tail_samples)
{
    set_tag_propagation_policy(TPP_DONT);
}

bool zero_fill::start()
{
    tail_left_ = tail_samples_;
    burst_end_ = 0;
    return true;
}

// The scheduler never ends a block that needs no input, so the block has to look for itself.
bool zero_fill::input_ended() const
{
    const auto input = detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() == 0;
}

bool zero_fill::inside_burst()
{
    return nitems_read(0) < burst_end_ && !input_ended();
}

void zero_fill::forecast(int /*noutput_items*/, gr_vector_int& ninput_items_required)
{
    ninput_items_required[0] = inside_burst() ? 1 : 0;
}

int zero_fill::general_work(int noutput_items, gr_vector_int& ninput_items,
                            gr_vector_const_void_star& input_items,
                            gr_vector_void_star& output_items)
{
    return guarded(*this, [&] {
        return fill(static_cast<const gr_complex*>(input_items[0]), ninput_items[0],
                    static_cast<gr_complex*>(output_items[0]), noutput_items);
    });
}

int zero_fill::fill(const gr_complex* in, int available, gr_complex* out, int room)
{
    static const pmt::pmt_t length_key = pmt::intern("packet_len");

    if (const int count = std::min(available, room); count > 0) {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count, length_key);
        bool is_awaited = zeros_from_ != never || nitems_read(0) >= burst_end_;
        for (const tag_t& tag : tags) {
            if (pmt::is_integer(tag.value)) {
                burst_end_ = tag.offset + std::max(0L, pmt::to_long(tag.value));
                is_awaited = pmt::to_long(tag.value) >= least_awaited_samples;
            }
        }
        std::copy_n(in, count, out);
        consume_each(count);
        zeros_from_ = is_awaited ? std::chrono::steady_clock::now() + grace : never;
        return count;
    }

    int zeros = room;
    if (input_ended()) {
        if (tail_left_ == 0) {
            return WORK_DONE;
        }
        zeros = static_cast<int>(std::min<std::uint64_t>(zeros, tail_left_));
        tail_left_ -= zeros;
    } else if (std::chrono::steady_clock::now() < zeros_from_) {
        std::this_thread::sleep_for(nap);
        return 0;
    }
    std::fill_n(out, zeros, gr_complex{});
    return zeros;
}

} // namespace gr::rateless
