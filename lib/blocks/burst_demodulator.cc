// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rateless/burst_demodulator.h>

#include "burst_buffer.h"
#include "burst_tags.h"
#include "guard.h"
#include "modem/receive/status.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

namespace gr::rateless {
namespace {

struct ToPmt {
    pmt::pmt_t operator()(long value) const { return pmt::from_long(value); }
    pmt::pmt_t operator()(double value) const { return pmt::from_double(value); }
    pmt::pmt_t operator()(const std::string& value) const { return pmt::intern(value); }
};

class demodulator_block final : public burst_demodulator, private modem::StatusListener
{
public:
    explicit demodulator_block(int link_id)
        : gr::block("burst_demodulator", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(0, 1, sizeof(gr_complex))),
          d_demodulator(link_id, *this)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, modem::max_burst_symbols); // the link then answers once a burst
        message_port_register_out(d_names.feedback);
        message_port_register_out(d_names.status);
    }

    bool start() override
    {
        burst_buffer::keep_size_for_next_run(*this);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool cut_short = d_demodulator.in_burst() && detail()->input(0)->done();
        required[0] = d_sent < d_symbols.size() || cut_short ? 0 : 1;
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
        if (d_sent == d_symbols.size()) {
            d_symbols.clear();
            d_tags.clear();
            d_sent = d_tags_sent = 0;
            d_demodulator.push(static_cast<const gr_complex*>(inputs[0]), available[0]);
            consume(0, available[0]);
            if (const auto input = detail()->input(0);
                input->done() && input->items_available() == 0)
                d_demodulator.flush();
        }
        if (outputs.empty()) {
            d_sent = d_symbols.size();
            return 0;
        }
        const auto count = std::min<std::size_t>(room, d_symbols.size() - d_sent);
        std::copy_n(d_symbols.data() + d_sent, count, static_cast<gr_complex*>(outputs[0]));
        for (; d_tags_sent < d_tags.size() && d_tags[d_tags_sent].position < d_sent + count;
             ++d_tags_sent) {
            const Tag& tag = d_tags[d_tags_sent];
            add_item_tag(0, nitems_written(0) + tag.position - d_sent, tag.key, tag.value);
        }
        d_sent += count;
        return static_cast<int>(count);
    }

    struct Tag {
        std::size_t position;
        pmt::pmt_t key;
        pmt::pmt_t value;
    };

    void on_packet(const modem::Packet& packet, const gr_complex* symbols, float gain,
                   double noise_var, const float* gains) override
    {
        const std::size_t position = d_symbols.size();
        d_tags.push_back({position, d_names.packet_len, pmt::from_long(packet.length)});
        d_tags.push_back({position, d_names.block_header, burst_tags::to_block_header(packet)});
        d_tags.push_back({position, d_names.gain, pmt::from_complex(gain, 0)});
        d_tags.push_back({position, d_names.noise_var, pmt::from_double(noise_var)});
        d_tags.push_back({position, d_names.gains, pmt::init_f32vector(packet.length, gains)});
        if (d_advice != 0)
            d_tags.push_back({position, d_names.advice, pmt::from_long(d_advice)});
        d_symbols.insert(d_symbols.end(), symbols, symbols + packet.length);
    }

    void on_advice(unsigned advice) override { d_advice = advice; }

    void on_feedback(const modem::Bytes& feedback) override
    {
        message_port_pub(
            d_names.feedback,
            pmt::cons(pmt::make_dict(), pmt::init_u8vector(feedback.size(), feedback)));
    }

    void on_burst_end(const modem::Quality&, modem::Status status) override
    {
        on_status(std::move(status));
    }

    void on_status(modem::Status status) override
    {
        pmt::pmt_t message = pmt::make_dict();
        for (const auto& [name, value] : status)
            message = pmt::dict_add(message, pmt::intern(name), std::visit(ToPmt(), value));
        message_port_pub(d_names.status, message);
    }

    const burst_tags::Names d_names;
    modem::Demodulator d_demodulator;
    unsigned d_advice = 0;
    // Packets that wait for room in the output. No input is taken meanwhile.
    std::vector<gr_complex> d_symbols;
    std::vector<Tag> d_tags;
    std::size_t d_sent = 0;
    std::size_t d_tags_sent = 0;
};

} // namespace

burst_demodulator::sptr burst_demodulator::make(int link_id)
{
    return gnuradio::make_block_sptr<demodulator_block>(link_id);
}

} // namespace gr::rateless
