// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demodulator.h"

#include <map>
#include <string>
#include <variant>

namespace gr::rateless::modem {

/// An event of the demodulator as docs/blocks.md lists it: its name under "event", and its fields.
using Status = std::map<std::string, std::variant<long, double, std::string>>;

/// A listener that gets everything but a burst's contents as a Status.
class StatusListener : public Demodulator::Listener
{
protected:
    virtual void on_status(Status status) = 0;
    /// The "burst" event, which comes here instead of to on_status.
    virtual void on_burst_end(const Quality& quality, Status status) = 0;

private:
    void on_burst(const Quality& quality, int packets, int lost_packets) final;
    void on_bad_header() final;
    void on_other_version(unsigned version) final;
    void on_other_link(int link_id) final;
    void on_level(const Level& level) final;
    void on_interference(const char* kind, double frequency, double level_db) final;
};

} // namespace gr::rateless::modem
