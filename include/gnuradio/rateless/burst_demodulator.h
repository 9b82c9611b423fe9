// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rateless/api.h>

namespace gr::rateless {

/// Finds one link's bursts in a radio's samples and recovers its packets and feedback.
///
/// The optional output is the packet stream, tagged `packet_len`, `block_header`, `gain`,
/// `noise_var`, `gains` and `advice`; packets that were not heard are left out. The message port
/// `feedback` gives PDUs, and `status` a dictionary for each burst and, regularly, for the input's
/// level and any interference. It reads burst formats 1 and 2.
class RATELESS_API burst_demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_demodulator>;

    /// \param link_id from 0 to 65535; bursts of other links are only reported.
    static sptr make(int link_id = 0);
};

} // namespace gr::rateless
