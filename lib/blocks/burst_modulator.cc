// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rateless/burst_modulator.h>

#include "burst_buffer.h"
#include "burst_tags.h"
#include "guard.h"
#include "modem/transmit/modulator.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <chrono>
#include <map>
#include <set>
#include <thread>

namespace gr::rateless {
namespace {

using Clock = std::chrono::steady_clock;

constexpr auto nap = std::chrono::milliseconds(1);
constexpr auto linger = std::chrono::seconds(3); // longer than a sender waits before it retries

Clock::duration checked_interval(double seconds)
{
    if (!(seconds >= 0 && seconds <= 1))
        throw std::invalid_argument("feedback_interval " + std::to_string(seconds) +
                                    " is not from 0 to 1 second");
    return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
}

class modulator_block final : public burst_modulator
{
public:
    modulator_block(int link_id, int max_symbols, double feedback_interval)
        : gr::block("burst_modulator", io_signature::make(0, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_builder(link_id, max_symbols), d_feedback_interval(checked_interval(feedback_interval))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, burst_buffer::samples);
        message_port_register_in(d_names.feedback);
        set_guarded_handler(*this, d_names.feedback,
                            [this](const pmt::pmt_t& pdu) { keep_feedback(pdu); });
        set_guarded_handler(*this, pmt::intern("system"), [this](const pmt::pmt_t& message) {
            take_queued_feedback();
            d_feedback_ended = true;
            system_handler(message);
        });
    }

    bool start() override
    {
        d_feedback_due = Clock::now() + d_feedback_interval;
        d_feedback_ended = false;
        // A restart empties the input, which then goes on in the middle of some later packet.
        d_builder.abandon();
        d_may_be_mid_packet = d_has_run;
        d_has_run = true;
        burst_buffer::keep_size_for_next_run(*this);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        if (required.empty())
            return;
        const bool winding_up =
            detail()->input(0)->done() && (!d_builder.empty() || expects_feedback());
        const bool busy =
            d_sent < d_samples.size() || d_feedback || d_builder.closed() || winding_up;
        required[0] = busy ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&] { return work(room, available, inputs, outputs); });
    }

private:
    int work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs)
    {
        room =
            std::min(room, burst_buffer::wait_for_room(*this, [this] { take_queued_feedback(); }));
        if (room <= 0)
            return room;
        if (d_sent == d_samples.size()) {
            const bool has_input = !inputs.empty();
            if (has_input)
                collect(static_cast<const gr_complex*>(inputs[0]), available[0]);
            if (!d_builder.closed() && !feedback_is_due(has_input, has_input && available[0] > 0))
                return 0;
            start_burst();
        }
        return send(static_cast<gr_complex*>(outputs[0]), room);
    }

    struct Start {
        pmt::pmt_t packet_len = pmt::PMT_NIL;
        pmt::pmt_t block_header = pmt::PMT_NIL;
        bool has_weights = false;
        unsigned advice = 0;
    };

    int send(gr_complex* out, int room)
    {
        if (nitems_written(0) == 0)
            d_sent = 0; // a restart of the flowgraph has lost the burst's beginning
        if (d_sent == 0) {
            const auto length = static_cast<long>(d_samples.size());
            add_item_tag(0, nitems_written(0), d_names.packet_len, pmt::from_long(length));
            add_item_tag(0, nitems_written(0), d_names.tx_sob, pmt::PMT_T);
        }
        const auto count = std::min<std::size_t>(room, d_samples.size() - d_sent);
        std::copy_n(&d_samples[d_sent], count, out);
        d_sent += count;
        if (d_sent == d_samples.size()) {
            add_item_tag(0, nitems_written(0) + count - 1, d_names.tx_eob, pmt::PMT_T);
            d_feedback_due = Clock::now() + d_feedback_interval;
        }
        return static_cast<int>(count);
    }

    void keep_feedback(const pmt::pmt_t& pdu)
    {
        d_linger_until = Clock::now() + linger;
        if (pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu)) &&
            pmt::length(pmt::cdr(pdu)) <= modem::max_feedback_bytes)
            d_feedback = pmt::u8vector_elements(pmt::cdr(pdu));
        else
            warn_once("dropping feedback that is not a PDU of at most 255 bytes");
    }

    void take_queued_feedback()
    {
        while (const pmt::pmt_t pdu = delete_head_nowait(d_names.feedback))
            keep_feedback(pdu);
    }

    // The far end may still be sending when this end's data has ended, and it needs its answers.
    bool expects_feedback() const { return !d_feedback_ended && Clock::now() < d_linger_until; }

    // The scheduler has no timers, so waiting happens here: in short naps if data may come.
    bool feedback_is_due(bool has_input, bool data_is_flowing)
    {
        take_queued_feedback();
        const auto is_due = [this] { return d_feedback && Clock::now() >= d_feedback_due; };
        if (!has_input && d_feedback)
            std::this_thread::sleep_until(d_feedback_due);
        else if (has_input && !data_is_flowing && !is_due())
            std::this_thread::sleep_for(nap);
        return is_due();
    }

    std::map<int, Start> packet_starts(int count)
    {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        std::map<int, Start> starts;
        for (const tag_t& tag : tags) {
            const auto position = static_cast<int>(tag.offset - nitems_read(0));
            if (pmt::eq(tag.key, d_names.packet_len))
                starts[position].packet_len = tag.value;
            else if (pmt::eq(tag.key, d_names.block_header))
                starts[position].block_header = tag.value;
            else if (pmt::eq(tag.key, d_names.weights))
                starts[position].has_weights = true;
            else if (pmt::eq(tag.key, d_names.advice) && pmt::is_integer(tag.value))
                starts[position].advice = static_cast<unsigned>(pmt::to_long(tag.value));
        }
        return starts;
    }

    void open_packet(const Start& start)
    {
        if (d_builder.missing() > 0)
            warn_once("dropping a packet that is shorter than its packet_len tag");
        d_builder.abandon();
        d_may_be_mid_packet = false;
        d_advice = start.advice;
        if (start.has_weights)
            warn_once("dropping packets with weights of their own: bursts cannot carry those of an "
                      "adaptive sender");
        else if (const auto packet = burst_tags::to_packet(start.packet_len, start.block_header))
            d_builder.open(*packet);
        else
            warn_once("dropping a packet whose packet_len or block_header tag is missing or bad");
    }

    void collect(const gr_complex* symbols, int count)
    {
        const std::map<int, Start> starts = packet_starts(count);
        auto next = starts.begin();
        int position = 0;
        while (position < count && !d_builder.closed()) {
            if (next != starts.end() && next->first == position) {
                open_packet(next++->second);
                continue;
            }
            int span = (next == starts.end() ? count : next->first) - position;
            if (d_builder.missing() > 0) {
                span = std::min(span, d_builder.missing());
                d_builder.append(symbols + position, span);
            } else if (!d_may_be_mid_packet) {
                warn_once("dropping symbols outside any packet; the input must come from a sender");
            }
            position += span;
        }
        consume(0, position);
        if (const auto input = detail()->input(0); input->done() && input->items_available() == 0)
            d_builder.close();
    }

    void start_burst()
    {
        take_queued_feedback();
        modem::Burst burst = d_builder.take();
        burst.header.feedback = std::exchange(d_feedback, std::nullopt);
        // Feedback that travels alone may go long after the last advice, so it takes the safe form.
        burst.advice = burst.header.packets.empty() ? 0 : d_advice;
        d_modulator.modulate(burst, d_samples);
        d_sent = 0;
    }

    void warn_once(const std::string& text)
    {
        if (d_warnings.insert(text).second)
            d_logger->warn("{}", text);
    }

    const burst_tags::Names d_names;
    modem::BurstBuilder d_builder;
    modem::Modulator d_modulator;
    std::vector<gr_complex> d_samples; // of the burst that is going out
    std::size_t d_sent = 0;
    unsigned d_advice = 0; // of the latest packet
    std::optional<modem::Bytes> d_feedback;
    const Clock::duration d_feedback_interval;
    Clock::time_point d_feedback_due;
    Clock::time_point d_linger_until;
    bool d_feedback_ended = false;
    bool d_has_run = false;
    bool d_may_be_mid_packet = false;
    std::set<std::string> d_warnings;
};

} // namespace

const double burst_modulator::occupied_fraction = modem::occupied_fraction;
const double burst_modulator::rms = modem::rms;

burst_modulator::sptr burst_modulator::make(int link_id, int max_symbols, double feedback_interval)
{
    return gnuradio::make_block_sptr<modulator_block>(link_id, max_symbols, feedback_interval);
}

} // namespace gr::rateless
