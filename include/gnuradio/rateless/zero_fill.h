#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rateless/api.h>

#include <chrono>
#include <cstdint>
#include <memory>

namespace gr::rateless {

/// Turns bursts into an unbroken stream, for radios whose drivers ignore burst tags.
///
/// Zeros go out once no input has come for 20 ms, or at once after a burst of under 8192 samples,
/// but never inside a burst that has a `packet_len`
/// tag. No tag is passed on. The radio sets the pace. When the input ends, `tail_samples` zeros
/// follow, to push the last burst through the driver's buffers.
class RATELESS_API zero_fill : public gr::block
{
public:
    using sptr = std::shared_ptr<zero_fill>;
    static sptr make(std::uint64_t tail_samples);

    explicit zero_fill(std::uint64_t tail_samples);

    bool start() override;
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    int fill(const gr_complex* in, int available, gr_complex* out, int room);
    bool input_ended() const;
    bool inside_burst();

    const std::uint64_t tail_samples_;
    std::uint64_t tail_left_ = 0;
    std::uint64_t burst_end_ = 0;
    std::chrono::steady_clock::time_point zeros_from_;
};

} // namespace gr::rateless
