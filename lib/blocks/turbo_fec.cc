#include <gnuradio/rateless/turbo_fec.h>

#include "lte/arguments.h"
#include "lte/bits.h"

#include <gnuradio/rateless/lte/encoder.h>

#include <algorithm>
#include <limits>

namespace gr::rateless {
namespace {

// The input of generic_work is `void*` before GNU Radio 3.10.11, and `const void*` since.
template <typename Input>
Input input_of(void (fec::generic_encoder::*)(Input, void*));
using FecInput = decltype(input_of(&fec::generic_encoder::generic_work));

/// What FECAPI codes in one call and names a frame: its size, and its places in an LTE codeword.
class FecUnit
{
public:
    explicit FecUnit(int max_bits) : d_max_bits(max_bits)
    {
        lte::check_block_size(max_bits);
        resize(max_bits);
    }

    int bits() const { return d_bits; }
    int coded_bits() const { return lte::codeword_length(d_bits); }
    int block_size() const { return d_block_size; }
    int filler_bits() const { return d_block_size - d_bits; }

    /// A size that does not fit is cut to one that does. That cannot be an error, because the
    /// tagged blocks open by asking for their MTU.
    bool resize(unsigned bits)
    {
        d_bits = static_cast<int>(std::clamp<unsigned>(bits / 8 * 8, 8, d_max_bits));
        d_block_size = lte::block_size_for(d_bits);
        const bool fits = bits == static_cast<unsigned>(d_bits);
        d_misfit = fits ? std::nullopt : std::optional(bits);
        return fits;
    }

    void warn_of_misfit(gr::logger& logger)
    {
        if (d_misfit && *d_misfit != d_last_warned) {
            d_last_warned = *d_misfit;
            logger.warn("a frame of {} bits is taken as {} bits; frames must be whole bytes, up to "
                        "the block size",
                        *d_misfit, d_bits);
        }
    }

    /// Calls visit(place among the bits sent, place in the codeword, length) for each run sent.
    template <typename Visit>
    void for_each_run(Visit visit) const
    {
        const int length = lte::stream_length(d_block_size);
        int sent = 0;
        const auto send = [&](int from, int to) {
            visit(sent, from, to - from);
            sent += to - from;
        };
        send(filler_bits(), length);
        send(length + filler_bits(), 2 * length);
        const auto& order = lte::interleaver(d_block_size);
        int from = 0;
        for (int i = 0, left = filler_bits(); left > 0; ++i) {
            if (order[i] < filler_bits()) {
                send(2 * length + from, 2 * length + i);
                from = i + 1;
                --left;
            }
        }
        send(2 * length + from, 3 * length);
    }

private:
    int d_max_bits;
    int d_bits = 0;
    int d_block_size = 0;
    std::optional<unsigned> d_misfit;
    std::optional<unsigned> d_last_warned;
};

class FecEncoder final : public fec::generic_encoder
{
public:
    explicit FecEncoder(int block_size)
        : generic_encoder("turbo_encoder"), d_unit(block_size), d_bits(block_size),
          d_codeword(lte::codeword_length(block_size))
    {
    }

    double rate() override { return static_cast<double>(d_unit.coded_bits()) / d_unit.bits(); }
    int get_input_size() override { return d_unit.bits(); }
    int get_output_size() override { return d_unit.coded_bits(); }
    bool set_frame_size(unsigned bits) override { return d_unit.resize(bits); }

    void generic_work(FecInput input, void* output) override
    {
        d_unit.warn_of_misfit(*d_logger);
        const auto* in = static_cast<const std::uint8_t*>(input);
        const auto start = std::fill_n(d_bits.begin(), d_unit.filler_bits(), 0);
        std::transform(in, in + d_unit.bits(), start, [](std::uint8_t bit) { return bit & 1; });
        lte::encode(d_unit.block_size(), d_bits.data(), d_codeword.data());
        d_unit.for_each_run([&](int sent, int position, int length) {
            std::copy_n(d_codeword.data() + position, length,
                        static_cast<std::uint8_t*>(output) + sent);
        });
    }

private:
    FecUnit d_unit;
    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_codeword;
};

class FecDecoder final : public fec::generic_decoder
{
public:
    FecDecoder(int block_size, lte::DecodeOptions options)
        : generic_decoder("turbo_decoder"), d_unit(block_size), d_options(std::move(options)),
          d_llrs(lte::codeword_length(block_size))
    {
    }

    double rate() override { return d_rate; }
    int get_input_size() override { return d_unit.coded_bits(); }
    int get_output_size() override { return d_unit.bits(); }
    float get_iterations() override { return static_cast<float>(d_iterations); }

    /// Not every stock block allows for the tail. For a frame of n bits, the tagged decoder of
    /// GNU Radio 3.10.5 asks for n + 4. With packed PDUs, the async encoder drops the last four
    /// coded bits. Up to 3.10.5 the async decoder then asks for a third of the rest, n + 2. Later
    /// ones take off the tail as well, and ask for n - 2 or n - 1.
    bool set_frame_size(unsigned bits) override
    {
        const unsigned surplus = bits % 8;
        const bool too_few = surplus >= 6;
        if (too_few || surplus == 2 || surplus == 4) {
            bits = (bits + 2) / 8 * 8;
        }
        // Those go on to size their output as rate() × length - 4, which would lose the last byte.
        // This rate makes room for n bits from 3 n + 5, the least length that asks for n - 2.
        d_rate = too_few ? (bits + 4.25) / (3.0 * bits + 5) : usual_rate;
        d_tail_dropped = too_few || surplus == 2;
        d_has_room = bits >= 8;
        d_unit.resize(bits);
        return true; // on false, the async decoder would not check the frame against its buffer
    }

    void generic_work(FecInput input, void* output) override
    {
        d_unit.warn_of_misfit(*d_logger);
        d_rate = usual_rate;
        if (!d_has_room) {
            return;
        }
        const int size = d_unit.block_size();
        const int received = d_unit.coded_bits() - (d_tail_dropped ? lte::tail_length : 0);
        std::fill_n(d_llrs.begin(), lte::codeword_length(size), 0.0F);
        for (const int stream_start : {0, lte::stream_length(size)}) {
            std::fill_n(d_llrs.begin() + stream_start, d_unit.filler_bits(),
                        -std::numeric_limits<float>::infinity());
        }
        d_unit.for_each_run([&](int sent, int position, int length) {
            std::copy_n(static_cast<const float*>(input) + sent, std::min(length, received - sent),
                        d_llrs.data() + position);
        });
        d_iterations = d_decoder.decode(size, d_llrs.data(), d_options).iterations;
        lte::unpack_bits(d_decoder.packed() + d_unit.filler_bits() / 8, d_unit.bits() / 8,
                         static_cast<std::uint8_t*>(output));
    }

private:
    // Without the tail, which the stock blocks work out from the two sizes.
    static constexpr double usual_rate = 1.0 / lte::stream_count;

    FecUnit d_unit;
    double d_rate = usual_rate;
    lte::DecodeOptions d_options;
    lte::TurboDecoder d_decoder;
    std::vector<float> d_llrs;
    int d_iterations = 0;
    bool d_tail_dropped = false;
    bool d_has_room = true; // for at least a byte of output
};

} // namespace

fec::generic_encoder::sptr make_turbo_fec_encoder(int block_size)
{
    return std::make_shared<FecEncoder>(block_size);
}

fec::generic_decoder::sptr make_turbo_fec_decoder(int block_size, int iterations, lte::Mode mode,
                                                  std::optional<lte::Crc> crc)
{
    const lte::DecodeOptions options{lte::checked_iterations(iterations), mode, false,
                                     crc ? lte::stop_on_crc(*crc) : nullptr};
    return std::make_shared<FecDecoder>(block_size, options);
}

} // namespace gr::rateless
