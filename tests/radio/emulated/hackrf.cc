// Stands in for libhackrf under the real SoapyHackRF, with that library's four transfers in flight.
// As on the radio, a stop cancels whatever has not left, and turns the amplifier off.

#include "medium.h"

#include <libhackrf/hackrf.h>

#include <cstring>
#include <fstream>
#include <memory>
#include <utility>

using namespace emulated;

namespace {

constexpr int transfers = 4;
constexpr std::int64_t transfer_samples = 131072;
constexpr std::int64_t own_memory_samples = 16384;
constexpr std::int64_t shortest_pause = 2048; // zeros in a row that count as lost air time

} // namespace

struct hackrf_device {
    Clockwork clock;
    std::unique_ptr<Tuner> tuner;
    Transmission* air = nullptr;
    double rate = 10e6;
    double frequency = 0;
    bool amplifier = false;
    bool transmitting = false;
    std::atomic<bool> streaming{false};

    // For the report.
    int turns = 0;
    int amplified_turns = 0;
    int amplified_listens = 0;
    std::int64_t cancelled = 0; // samples that are not zero
    std::int64_t first_signal = 0;
    std::int64_t last_signal = 0;
    std::int64_t paused = 0;

    hackrf_transfer transfer(std::uint8_t* buffer, void* context)
    {
        return {this, buffer, 2 * transfer_samples, 2 * transfer_samples, context, context};
    }

    void submit(hackrf_sample_block_cb_fn fill, void* context)
    {
        std::vector<std::uint8_t> buffer(2 * transfer_samples);
        hackrf_transfer asked = transfer(buffer.data(), context);
        fill(&asked);
        std::int64_t n = air->end;
        const auto start = std::max(n, static_cast<std::int64_t>(now() * rate));
        for (n = std::max(n, start - Transmission::size); n < start; ++n)
            air->at(n) = {};
        for (std::size_t part = 0; part < buffer.size(); part += 2, ++n) {
            air->at(n) = {std::int8_t(buffer[part]), std::int8_t(buffer[part + 1])};
            if (buffer[part] != 0 || buffer[part + 1] != 0)
                note_signal(n);
        }
        air->end = n;
    }

    void note_signal(std::int64_t n)
    {
        if (first_signal == 0)
            first_signal = n;
        else if (n - last_signal > shortest_pause)
            paused += n - last_signal;
        last_signal = n;
    }

    void start_transmitting(hackrf_sample_block_cb_fn fill, void* context)
    {
        if (air == nullptr)
            air = &Transmission::of(setting("EMULATED_RADIO"));
        if (air->rate != rate)
            air->end = 0;
        air->rate = rate;
        air->frequency = frequency;
        ++turns;
        amplified_turns += amplifier ? 1 : 0;
        transmitting = streaming = true;
        for (int each = 0; each < transfers; ++each)
            submit(fill, context);
        clock.start([this, fill, context] {
            // A transfer is complete once its last samples are in the radio's own memory.
            constexpr std::int64_t ahead = (transfers - 1) * transfer_samples + own_memory_samples;
            while (clock.sleep_until(double(air->end - ahead) / rate))
                submit(fill, context);
            streaming = false;
        });
    }

    void start_listening(hackrf_sample_block_cb_fn take, void* context)
    {
        if (!tuner)
            tuner = std::make_unique<Tuner>();
        tuner->rate = rate;
        tuner->frequency = frequency;
        amplified_listens += amplifier ? 1 : 0;
        streaming = true;
        clock.start([this, take, context] {
            tuner->run(clock, transfer_samples, transfers, 0, [&](std::uint8_t* buffer) {
                hackrf_transfer given = transfer(buffer, context);
                take(&given);
            });
            streaming = false;
        });
    }

    int stop()
    {
        clock.stop();
        if (std::exchange(transmitting, false)) {
            const std::int64_t end = air->end;
            air->end = std::min(end, static_cast<std::int64_t>(now() * rate));
            for (std::int64_t n = air->end; n < end; ++n)
                cancelled += air->at(n)[0] != 0 || air->at(n)[1] != 0 ? 1 : 0;
        }
        amplifier = false;
        return result();
    }

    static int result() { return plugged_in() ? HACKRF_SUCCESS : HACKRF_ERROR_LIBUSB; }

    void report() const
    {
        const double span = double(last_signal - first_signal + 1);
        std::ofstream(setting("EMULATED_RADIO") + ".json")
            << R"({"rate": )" << rate << R"(, "turns": )" << turns << R"(, "amplified_turns": )"
            << amplified_turns << R"(, "amplified_listens": )" << amplified_listens
            << R"(, "cancelled": )" << cancelled << R"(, "seconds": )" << span / rate
            << R"(, "zeros": )" << double(paused) / span << "}\n";
    }
};

// The library's header gives these C linkage.

int hackrf_init()
{
    return HACKRF_SUCCESS;
}
int hackrf_exit()
{
    return HACKRF_SUCCESS;
}
const char* hackrf_error_name(hackrf_error)
{
    return "USB error";
}
const char* hackrf_board_id_name(hackrf_board_id)
{
    return "HackRF One";
}

hackrf_device_list_t* hackrf_device_list()
{
    static hackrf_device_list_t list;
    list.devicecount = plugged_in() && setting("EMULATED_KIND") == "hackrf" ? 1 : 0;
    return &list;
}
void hackrf_device_list_free(hackrf_device_list_t*) {}

int hackrf_open_by_serial(const char*, hackrf_device** device)
{
    *device = plugged_in() ? new hackrf_device : nullptr;
    return hackrf_device::result();
}
int hackrf_device_list_open(hackrf_device_list_t*, int, hackrf_device** device)
{
    return hackrf_open_by_serial("", device);
}
int hackrf_close(hackrf_device* device)
{
    device->stop();
    device->report();
    delete device;
    return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device*, uint8_t* value)
{
    return *value = 2, HACKRF_SUCCESS;
}
int hackrf_si5351c_read(hackrf_device*, uint16_t, uint16_t* value)
{
    return *value = 0x51, HACKRF_SUCCESS;
}
int hackrf_version_string_read(hackrf_device*, char* version, uint8_t length)
{
    std::strncpy(version, "emulated", length);
    return HACKRF_SUCCESS;
}
int hackrf_board_partid_serialno_read(hackrf_device*, read_partid_serialno_t* numbers)
{
    *numbers = {{1, 2}, {0, 0, 0, 3}};
    return HACKRF_SUCCESS;
}

uint32_t hackrf_compute_baseband_filter_bw(const uint32_t hertz)
{
    return hertz;
}
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t hertz)
{
    return hertz;
}
int hackrf_set_baseband_filter_bandwidth(hackrf_device* device, const uint32_t)
{
    return device->result();
}
int hackrf_set_lna_gain(hackrf_device* device, uint32_t)
{
    return device->result();
}
int hackrf_set_vga_gain(hackrf_device* device, uint32_t)
{
    return device->result();
}
int hackrf_set_txvga_gain(hackrf_device* device, uint32_t)
{
    return device->result();
}
int hackrf_set_antenna_enable(hackrf_device* device, const uint8_t)
{
    return device->result();
}

int hackrf_set_amp_enable(hackrf_device* device, const uint8_t on)
{
    device->amplifier = on != 0;
    device->amplified_listens += on != 0 && device->streaming && !device->transmitting ? 1 : 0;
    return hackrf_device::result();
}
int hackrf_set_freq(hackrf_device* device, const uint64_t hertz)
{
    device->frequency = double(hertz);
    return hackrf_device::result();
}
int hackrf_set_sample_rate(hackrf_device* device, const double hertz)
{
    device->rate = hertz;
    return hackrf_device::result();
}

int hackrf_start_rx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    if (plugged_in())
        device->start_listening(callback, context);
    return hackrf_device::result();
}
int hackrf_start_tx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    if (plugged_in())
        device->start_transmitting(callback, context);
    return hackrf_device::result();
}
int hackrf_stop_rx(hackrf_device* device)
{
    return device->stop();
}
int hackrf_stop_tx(hackrf_device* device)
{
    return device->stop();
}
int hackrf_is_streaming(hackrf_device* device)
{
    return device->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}
