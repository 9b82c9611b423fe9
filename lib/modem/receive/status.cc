// SPDX-License-Identifier: GPL-3.0-or-later
#include "status.h"

namespace gr::rateless::modem {
namespace {

Status event(const char* name, Status fields = {})
{
    fields["event"] = std::string(name);
    return fields;
}

} // namespace

void StatusListener::on_burst(const Quality& quality, int packets, int lost_packets)
{
    on_burst_end(quality, event("burst", {{"snr_db", quality.snr_db},
                                          {"carrier_offset", quality.carrier_offset},
                                          {"clock_offset_ppm", quality.clock_offset_ppm},
                                          {"packets", long{packets}},
                                          {"lost_packets", long{lost_packets}}}));
}

void StatusListener::on_bad_header()
{
    on_status(event("bad_header"));
}

void StatusListener::on_other_version(unsigned version)
{
    on_status(event("other_version", {{"version", long{version}}}));
}

void StatusListener::on_other_link(int link_id)
{
    on_status(event("other_link", {{"link_id", long{link_id}}}));
}

void StatusListener::on_level(const Level& level)
{
    on_status(event(
        "level", {{"level_dbfs", level.power_dbfs}, {"clipped_fraction", level.clipped_fraction}}));
}

void StatusListener::on_interference(const char* kind, double frequency, double level_db)
{
    on_status(
        event("interference",
              {{"kind", std::string(kind)}, {"frequency", frequency}, {"level_db", level_db}}));
}

} // namespace gr::rateless::modem
