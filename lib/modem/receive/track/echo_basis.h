// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/format/dsp.h"

#include <vector>

namespace gr::rateless::modem {

/// The few shapes across the band that one channel's echoes make. Keeping only those rejects most
/// of a comb's noise, and fills in the carriers between its teeth.
class EchoBasis
{
public:
    /// Picks echoes one at a time, each the delay that explains most of what is left of the combs,
    /// until only noise is. A tooth's noise is `noise_var` over its weight, and the combs' noise is
    /// worth `independent` separate draws.
    EchoBasis(const std::vector<Comb>& combs, const CombPowers& weights, float noise_var,
              float independent);

    int size() const { return static_cast<int>(d_shapes.size()); }

    /// Writes size() amounts, one for each shape.
    void analyse(const Comb& comb, Sample* amounts) const;

    Sample at_carrier(const Sample* amounts, int carrier) const;
    void response(const Sample* amounts, Carriers& out) const;

private:
    struct Shape {
        Carriers carriers;
        Comb dual;   // its teeth times their weights; the shapes are orthonormal under these
        float trust; // the share of its power that is not noise
    };

    Shape new_shape(int echo, const CombPowers& weights) const;

    std::vector<Shape> d_shapes;
    std::vector<float> d_parts; // their carriers, laid out for response()
};

} // namespace gr::rateless::modem
