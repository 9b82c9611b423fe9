// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_store.h"

namespace gr::rateless {

/// The symbol positions ("places") of a block, in classes. Each class shares one MMSE filter.
struct Partition {
    /// One class of all the places.
    explicit Partition(int symbols);

    int size() const { return static_cast<int>(edges.size()) - 1; }

    std::vector<int> places; ///< class after class
    std::vector<int> edges;  ///< where each class starts in `places`, and where the last one ends
};

/// Sorts the places into at most `most_classes`, so that those of a class had about the same SNR in
/// each block. It makes no class that is not worth its cost.
Partition partition(const BlockStore& store, int most_classes);

} // namespace gr::rateless
