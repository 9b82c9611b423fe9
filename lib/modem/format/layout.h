// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "header.h"
#include "waveform.h"

namespace gr::rateless::modem {

/// Where everything lies in one burst. Frames count from the preamble's first, and samples from
/// that frame's first.
struct Layout {
    const Preamble* preamble = &long_preamble;
    int header_frames = 0; ///< the size frame included
    FrameShape payload;
    int payload_frames = 0;
    int salt = 0; ///< moves the payload's chips, so that another burst's frames cannot pass for it

    int size_frame() const { return preamble->pattern->frames; }
    int first_payload_frame() const { return size_frame() + header_frames; }
    int frames() const { return first_payload_frame() + payload_frames; }
    int samples() const { return start(frames()); }

    FrameShape shape(int frame) const
    {
        return frame < first_payload_frame() ? FrameShape{} : payload;
    }

    /// The sample at which a frame's prefix begins.
    int start(int frame) const;

    // The rest is for frames after the preamble.

    /// How many symbols the frames before this one hold.
    int first_symbol(int frame) const;

    /// The tooth of a frame's first pilot. The others follow at steps of its group_frames().
    int first_tooth(int frame) const;

    /// A frame's pilots, and after them the chips that scramble its symbols.
    const Sample* chips(int frame) const;

    /// The indices in Carriers that hold a frame's symbols, lowest first.
    const std::uint8_t* data_carriers(int frame) const;
};

/// For each carrier that holds a payload symbol, frame after frame, which of its frame's symbols
/// that is. A place in a block so meets the same part of the band in every block, and the decoder
/// can treat places with like gains together. Filling for the last frame follows the packets'
/// symbols.
std::vector<std::uint8_t> payload_order(const std::vector<Packet>& packets, FrameShape shape);

} // namespace gr::rateless::modem
