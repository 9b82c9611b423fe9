// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rateless/api.h>

namespace gr::rateless {

/// Puts the link's packets and its feedback on the air as OFDM bursts.
///
/// The optional input is the sender's packet stream, tagged `packet_len` and `block_header`. The
/// message port `feedback` takes PDUs of up to 255 bytes, of which only the newest waits. The
/// output is bursts with nothing between them, each tagged `packet_len`, `tx_sob` and `tx_eob`.
///
/// An `advice` tag on the packets chooses the bursts' form. Without one it is the safe form.
///
/// It ends with its input, once feedback has ended too or has paused for three seconds.
class RATELESS_API burst_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_modulator>;

    /// The share of the sample rate that a burst fills.
    static const double occupied_fraction;

    /// The amplitude of a burst whose symbols have unit power.
    static const double rms;

    /// \param link_id from 0 to 65535; a demodulator hears only its own.
    /// \param max_symbols the most that one burst carries, up to 131072.
    /// \param feedback_interval seconds, up to 1, that feedback waits after a burst for data to
    ///        travel with, before it takes a burst of its own.
    static sptr make(int link_id = 0, int max_symbols = 65536, double feedback_interval = 0.01);
};

} // namespace gr::rateless
