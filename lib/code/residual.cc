// SPDX-License-Identifier: GPL-3.0-or-later
#include "residual.h"

#include "kernels.h"
#include "wide.h"

#include <algorithm>
#include <numeric>

namespace gr::rateless {

namespace {

template <typename T>
Planes<T> picked(const Planes<T>& values, const std::vector<int>& indices)
{
    if (values.empty())
        return {};
    Planes<T> result = values.alike(values.row_count());
    for (int row = 0; row < values.row_count(); ++row) {
        const T *re = values.re(row), *im = values.im(row);
        T *out_re = result.re(row), *out_im = result.im(row);
#pragma GCC unroll 4
        for (const int index : indices) {
            *out_re++ = re[index];
            *out_im++ = im[index];
        }
    }
    return result;
}

void reorder(Belief& belief, const std::vector<int>& sources)
{
    belief.mean = picked(belief.mean, sources);
    belief.signs = picked(belief.signs, sources);
}

struct Shares {
    float gains;
    float errors;
};

/// See Residual::load.
template <typename PlaceAt>
RATELESS_IN_LOOP Shares equalise(const StoredBlock& block, PlaceAt place_at, float power, int count,
                                 float* re, float* im)
{
    const auto* matched = reinterpret_cast<const float*>(block.matched.data());
    const float* snrs = block.snrs.data();
    float gains = 0, errors = 0;
#pragma omp simd reduction(+ : gains, errors)
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        const float snr = snrs[place_at(i)];
        const float error = 1 / (1 + snr * power);
        re[i] = (matched[2 * place_at(i)] - snr * re[i]) * error;
        im[i] = (matched[2 * place_at(i) + 1] - snr * im[i]) * error;
        gains += snr * error;
        errors += error;
    }
    const float scale = gains > 1e-20F ? count / gains : 0;
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        re[i] *= scale;
        im[i] *= scale;
    }
    return {scale > 0 ? gains : 0, errors};
}

/// Without `places` they are those from `first` on.
RATELESS_WIDE Shares equalise(const StoredBlock& block, const int* places, int first, float power,
                              int count, float* re, float* im)
{
    if (places != nullptr)
        return equalise(
            block, [=](auto i) { return places[first + i]; }, power, count, re, im);
    return equalise(
        block, [=](auto i) { return first + i; }, power, count, re, im);
}

RATELESS_WIDE void subtract_signs(float* values, const std::int8_t* signs, std::size_t count)
{
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i)
        values[i] -= qpsk_amplitude * signs[i];
}

} // namespace

Residual::Residual(const Code& code, const BlockStore& store)
    : d_store(store), d_folds(code.folds()), d_order(store.symbols()),
      d_samples(0, store.symbols()), d_beliefs(code.layers())
{
    std::iota(d_order.begin(), d_order.end(), 0);
    d_positions = d_order;
}

void Residual::reorder(const std::vector<int>& order)
{
    std::vector<int> sources(order.size());
    std::transform(order.begin(), order.end(), sources.begin(),
                   [&](int place) { return d_positions[place]; });
    for (Belief& belief : d_beliefs)
        rateless::reorder(belief, sources);
    d_order = order;
    for (int position = 0; position < d_store.symbols(); ++position)
        d_positions[order[position]] = position;
    d_is_reordered = !std::is_sorted(order.begin(), order.end());
}

void Residual::clear()
{
    d_samples = d_samples.alike(0);
    d_ahead_from.reset();
    d_waiting.clear();
}

double Residual::equalised_snr(int slot, int begin, int end) const
{
    if (!d_is_reordered)
        return d_store[slot].equalised_snr(begin, end);
    const float* snrs = d_store[slot].snrs.data();
    float gains = 0, errors = 0;
#pragma omp simd reduction(+ : gains, errors)
    for (int i = begin; i < end; ++i) {
        const float error = 1 / (1 + snrs[d_order[i]]);
        gains += snrs[d_order[i]] * error;
        errors += error;
    }
    return gains / errors;
}

void Residual::predict(int first)
{
    d_samples.resize(first);
    subtract_waiting();
    d_samples.resize(d_store.size());
    std::vector<int> layers(d_beliefs.size());
    std::iota(layers.begin(), layers.end(), 0);
    mix_in(layers, +1, first);
}

double Residual::load(int slot, int begin, int end, float power)
{
    // The MMSE estimate of what is left keeps the share e = 1 / (1 + snr power) of it as error, and
    // has the gain 1 - e. Over the stretch the differences in gain count as noise, which makes
    // snr power the mean gain over the mean error. So they cost less as more is cancelled.
    const auto [gains, errors] =
        equalise(d_store[slot], d_is_reordered ? d_order.data() : nullptr, begin, power,
                 end - begin, d_samples.re(slot) + begin, d_samples.im(slot) + begin);
    return gains > 0 ? gains / errors : 0;
}

void Residual::cancel(int layer, Belief belief)
{
    if (d_is_reordered)
        rateless::reorder(belief, d_order);
    Belief& stored = d_beliefs[layer];
    if (!stored.signs.empty()) {
        subtract_waiting();
        mix_in({layer}, +1, 0);
        stored = {};
    }
    if (!stored.mean.empty()) { // one sweep takes out the difference between the two
        subtract_signs(stored.mean.begin(), belief.signs.begin(), belief.signs.size());
        std::transform(belief.mean.begin(), belief.mean.end(), stored.mean.begin(),
                       stored.mean.begin(), [](float fresh, float old) { return old - fresh; });
        mix_in({layer}, +1, 0);
        stored = std::move(belief);
        return;
    }
    stored = std::move(belief);
    if (stored.signs.empty())
        return mix_in({layer}, -1, 0);
    d_waiting.push_back(layer);
    const bool is_last = layer == 0; // as a rule, and then no filter is left to run
    if (static_cast<int>(d_waiting.size()) * d_folds >= columns_at_once && !is_last)
        subtract_waiting();
}

void Residual::filter(int layer, const Filter& filter, int begin, int end, Planes<float>& out) const
{
    const int slots = d_samples.row_count();
    std::vector<const float*> inputs = d_samples.rows(0, slots);
    const Planes<float>& own = d_beliefs[layer].mean;
    for (int piece = 0; !own.empty() && piece < d_folds; ++piece)
        inputs.push_back(own.re(piece));
    std::vector<const std::int8_t*> known;
    for (const int other : d_waiting)
        for (int piece = 0; piece < d_folds; ++piece)
            known.push_back(d_beliefs[other].signs.re(piece));

    Weights on_inputs(d_folds * inputs.size()), on_known(d_folds * known.size());
    for (int piece = 0; piece < d_folds; ++piece) {
        const Symbol* weights = filter.weights.data() + piece * slots;
        std::copy_n(weights, slots, on_inputs.begin() + piece * inputs.size());
        if (!own.empty())
            on_inputs[piece * inputs.size() + slots + piece] = filter.gains[piece];
        for (std::size_t i = 0; i < known.size(); ++i) {
            const int column = d_waiting[i / d_folds] * d_folds + static_cast<int>(i) % d_folds;
            for (int slot = 0; slot < slots; ++slot)
                on_known[piece * known.size() + i] -=
                    qpsk_amplitude * weights[slot] * d_store[slot].weights[column];
        }
    }
    const float* ahead = filtered_ahead(layer);
    if (inputs.empty())
        std::fill(out.begin(), out.end(), 0.0F);
    else if (ahead == nullptr)
        kernels::multiply<float>(out, 0, nullptr, inputs, on_inputs, begin, end);
    else if (known.empty())
        for (const int plane : {0, out.stride()})
            std::copy(ahead + plane + begin, ahead + plane + end, out.re() + plane + begin);
    if (!known.empty())
        kernels::multiply(out, 0, ahead ? ahead : out.re(), known, on_known, begin, end);
}

void Residual::filter_ahead(int layer, const Weights& weights, int begin, int end)
{
    if (d_ahead.empty())
        d_ahead = d_samples.alike(columns_at_once);
    d_ahead_from = layer;
    kernels::multiply<float>(d_ahead, 0, nullptr, d_samples.rows(0, d_samples.row_count()), weights,
                             begin, end);
}

const float* Residual::filtered_ahead(int layer) const
{
    const auto count = static_cast<int>(d_waiting.size());
    for (int i = 0; i < count; ++i)
        if (d_waiting[i] != layer + count - i)
            return nullptr;
    return d_ahead_from == layer + count && count < columns_at_once ? d_ahead.re(count) : nullptr;
}

void Residual::restore_order(float* first, float* second, float* third) const
{
    const std::size_t count = d_positions.size();
    Planes<float> copy = d_samples.alike(2);
    const float* a = std::copy_n(first, count, copy.re(0)) - count;
    const float* b = std::copy_n(second, count, copy.im(0)) - count;
    const float* c = std::copy_n(third, count, copy.re(1)) - count;
#pragma GCC unroll 4
    for (const int position : d_positions) {
        *first++ = a[position];
        *second++ = b[position];
        *third++ = c[position];
    }
}

std::size_t Residual::bytes() const
{
    std::size_t bytes = (d_samples.size() + d_ahead.size()) * sizeof(float);
    for (const Belief& belief : d_beliefs)
        bytes += belief.mean.size() * sizeof(float) + belief.signs.size();
    return bytes;
}

void Residual::subtract_waiting()
{
    mix_in(d_waiting, -1, 0);
    d_waiting.clear();
}

void Residual::mix_in(const std::vector<int>& layers, float sign, int first)
{
    d_ahead_from.reset();
    mix_in(&Belief::mean, layers, sign, first);
    mix_in(&Belief::signs, layers, sign * qpsk_amplitude, first);
}

template <typename T>
void Residual::mix_in(Planes<T> Belief::*form, const std::vector<int>& layers, float scale,
                      int first)
{
    std::vector<const T*> rows;
    std::vector<int> columns;
    for (const int layer : layers) {
        const Planes<T>& values = d_beliefs[layer].*form;
        for (int piece = 0; !values.empty() && piece < d_folds; ++piece) {
            rows.push_back(values.re(piece));
            columns.push_back(layer * d_folds + piece);
        }
    }
    Weights weights;
    weights.reserve(d_samples.row_count() * columns.size());
    for (int slot = first; slot < d_samples.row_count(); ++slot)
        for (const int column : columns)
            weights.push_back(scale * d_store[slot].weights[column]);
    if (!weights.empty())
        kernels::accumulate(d_samples, first, rows, weights, 0, d_store.symbols());
}

} // namespace gr::rateless
