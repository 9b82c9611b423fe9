#pragma once

#include <gnuradio/blocks/rotator.h>

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::rateless::radio {

/// Changes a stream's rate by up / down, and shifts it in frequency at the faster of the two rates.
///
/// It passes 90% of the slower rate's band and keeps aliases in that part 65 dB down. N samples
/// after a `reset` give ceil(N * up / down), however they are cut into pieces.
class Polyphase
{
public:
    using Sample = std::complex<float>;

    /// `shift` is in cycles a sample.
    Polyphase(std::int64_t up, std::int64_t down, double shift);

    std::vector<Sample> process(const Sample* samples, std::size_t count);
    void reset();

    /// How many zeros bring out the whole response to the last sample.
    std::size_t memory() const { return length_ - 1; }

private:
    void shift(Sample* samples, std::size_t count);

    std::int64_t up_;
    std::int64_t down_;
    std::int64_t phases_;
    std::size_t length_;
    std::vector<float> taps_; // a row for each phase, oldest sample first, each tap twice
    std::vector<Sample> held_;
    std::int64_t time_ = 0; // of the next output, in input samples times `up_`
    gr::blocks::rotator rotator_;
};

} // namespace gr::rateless::radio
