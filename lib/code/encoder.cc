// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rateless/encoder.h>

#include "belief.h"
#include "framing.h"
#include "kernels.h"
#include "layer_map.h"
#include "parity_layout.h"
#include "planes.h"
#include "random.h"
#include "wide.h"

#include "lte/extended.h"

#include <gnuradio/rateless/lte/encoder.h>

#include <algorithm>
#include <mutex>
#include <stdexcept>
#include <string>

namespace gr::rateless {

namespace {

std::size_t codeword_bytes(const Code& code)
{
    return lte::stream_count * lte::packed_stream_bytes(code.info_bits());
}

framing::Bytes encode_layers(const Code& code, const std::uint8_t* payload, std::size_t size)
{
    const framing::Bytes frame = framing::pack(code, payload, size);
    framing::Bytes codewords(code.layers() * codeword_bytes(code));
    for (int layer = 0; layer < code.layers(); ++layer)
        lte::encode_packed(code.info_bits(), &frame[layer * code.info_bits() / 8],
                           &codewords[layer * codeword_bytes(code)]);
    return codewords;
}

/// The first stream of a codeword is its information bits, from which all parity follows.
framing::Bytes extend(const Code& code, const framing::Bytes& codewords)
{
    const int streams = lte::stream_count + 2 * code.extra_parity();
    const int bytes = lte::extended_packed_bytes(code.info_bits(), streams);
    framing::Bytes extended(code.layers() * bytes);
    for (int layer = 0; layer < code.layers(); ++layer)
        lte::encode_extended(code.info_bits(), streams, &codewords[layer * codeword_bytes(code)],
                             &extended[layer * bytes]);
    return extended;
}

/// A row for each column. It is a quarter the size of floats, so that a message stays in the cache.
Planes<std::int8_t> modulate(const Code& code, const framing::Bytes& codewords)
{
    Planes<std::int8_t> signs(code.columns(), code.block_symbols());
    for (int layer = 0; layer < code.layers(); ++layer)
        LayerMap::of(code, layer)
            .modulate(&codewords[layer * codeword_bytes(code)], signs.re(layer * code.folds()));
    return signs;
}

Planes<std::int8_t> with_dither(const Code& code, std::uint64_t index, Planes<std::int8_t> signs)
{
    const int stride = padded(code.block_symbols());
    std::vector<std::int8_t> dither(stride);
    std::int8_t* plane = signs.begin();
    for (int layer = 0; layer < code.layers(); ++layer) {
        Sequence(Sequence::dither, layer, index).signs(stride, dither.data());
        for (int part = 0; part < 2; ++part, plane += stride)
            for (int i = 0; i < stride; ++i)
                plane[i] *= dither[i];
    }
    return signs;
}

RATELESS_WIDE void interleave(const float* re, const float* im, int count, float* out)
{
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        out[2 * i] = qpsk_amplitude * re[i];
        out[2 * i + 1] = qpsk_amplitude * im[i];
    }
}

} // namespace

/// Each is made at first use. Some callers want only the codewords, and few need fresh parity.
struct Encoder::Derived {
    std::once_flag has_signs, has_extended;
    Planes<std::int8_t> signs;
    framing::Bytes extended;
};

Encoder::Encoder(const std::shared_ptr<const Code>& code, const std::uint8_t* payload,
                 std::size_t size)
    : Encoder(code, encode_layers(*code, payload, size))
{
}

Encoder Encoder::from_codewords(std::shared_ptr<const Code> code,
                                std::vector<std::uint8_t> codewords)
{
    return {std::move(code), std::move(codewords)};
}

Encoder::Encoder(std::shared_ptr<const Code> code, std::vector<std::uint8_t> codewords)
    : d_code(std::move(code)), d_codewords(std::move(codewords)),
      d_derived(std::make_shared<Derived>())
{
    const std::size_t bytes = codeword_bytes(*d_code);
    if (d_codewords.size() != d_code->layers() * bytes)
        throw std::invalid_argument("codewords must be " + std::to_string(d_code->layers()) +
                                    " layers of " + std::to_string(bytes) + " bytes, not " +
                                    std::to_string(d_codewords.size()) + " bytes in all");
}

void Encoder::parity_block(int place, Symbol* out) const
{
    const Code& code = *d_code;
    const ParityLayout layout(code);
    const int size = code.info_bits();
    framing::Bytes& extended = d_derived->extended;
    std::call_once(d_derived->has_extended, [&] { extended = extend(code, d_codewords); });
    const std::size_t layer_bytes = extended.size() / code.layers();
    int turn = -1;
    int first_bit = 0;
    layout.for_each(place, 0, code.block_symbols(), [&](int n, const ParityLayout::Slot& slot) {
        if (slot.turn != turn) {
            turn = slot.turn;
            first_bit = turn / size * 2 * size + turn * layout.stride() % size;
        }
        const std::uint8_t* fresh = &extended[slot.layer * layer_bytes + codeword_bytes(code)];
        const auto sign = [&](int bit) { return 1 - 2 * (fresh[bit / 8] >> (7 - bit % 8) & 1); };
        out[n] = qpsk_amplitude * Symbol(sign(first_bit) * slot.real_sign(),
                                         sign(first_bit + size) * slot.imaginary_sign());
    });
}

void Encoder::block(std::uint64_t index, Symbol* out, const Weights* weights) const
{
    const Code& code = *d_code;
    if (weights) {
        code.check_weights(*weights);
    } else if (const std::optional<int> place = ParityLayout(code).place(index)) {
        parity_block(*place, out);
        return;
    }
    mix(index, weights ? *weights : code.row(index), 1, out);
}

void Encoder::blocks(std::uint64_t first, int count, Symbol* out) const
{
    const Code& code = *d_code;
    constexpr int most_at_once = 4; // which share each pass over the layers
    for (int done = 0; done < count;) {
        Weights rows;
        int together = 0;
        for (; together < std::min(count - done, most_at_once) && !code.dithered() &&
               !ParityLayout(code).place(first + done + together);
             ++together) {
            const Weights row = code.row(first + done + together);
            rows.insert(rows.end(), row.begin(), row.end());
        }
        if (together > 0)
            mix(first + done, rows, together, out + done * code.block_symbols());
        else
            block(first + done, out + done * code.block_symbols());
        done += std::max(together, 1);
    }
}

void Encoder::mix(std::uint64_t index, const Weights& rows, int count, Symbol* out) const
{
    const Code& code = *d_code;
    Planes<std::int8_t>& plain = d_derived->signs;
    std::call_once(d_derived->has_signs, [&] { plain = modulate(code, d_codewords); });
    Planes<std::int8_t> dithered;
    if (code.dithered())
        dithered = with_dither(code, index, plain);
    const Planes<std::int8_t>& signs = code.dithered() ? dithered : plain;

    const int symbols = code.block_symbols();
    Planes<float> sums(count, symbols);
    kernels::accumulate(sums, 0, signs.rows(0, code.columns()), rows, 0, symbols);
    for (int block = 0; block < count; ++block, out += symbols)
        interleave(sums.re(block), sums.im(block), symbols, reinterpret_cast<float*>(out));
}

} // namespace gr::rateless
