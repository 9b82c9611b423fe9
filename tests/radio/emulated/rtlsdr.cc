// Stands in for librtlsdr under the real SoapyRTLSDR: a dongle with an R820T tuner.

#include "medium.h"

#include <rtl-sdr.h>

#include <cerrno>
#include <cstring>

using namespace emulated;

struct rtlsdr_dev {
    Clockwork clock;
    Tuner tuner;
};

namespace {

constexpr int transfers = 15;

int result()
{
    return plugged_in() ? 0 : -1;
}

} // namespace

// The library's header gives these C linkage.

uint32_t rtlsdr_get_device_count()
{
    return plugged_in() && setting("EMULATED_KIND") == "rtlsdr" ? 1 : 0;
}
const char* rtlsdr_get_device_name(uint32_t)
{
    return "Emulated RTL2832U";
}
int rtlsdr_get_index_by_serial(const char*)
{
    return result();
}
int rtlsdr_get_device_usb_strings(uint32_t, char* maker, char* product, char* serial)
{
    for (char* text : {maker, product, serial})
        std::memcpy(text, "1", 2);
    return result();
}

int rtlsdr_open(rtlsdr_dev_t** device, uint32_t)
{
    return *device = new rtlsdr_dev, 0;
}
int rtlsdr_close(rtlsdr_dev_t* device)
{
    return delete device, 0;
}

rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t*)
{
    return RTLSDR_TUNER_R820T;
}
int rtlsdr_get_tuner_gains(rtlsdr_dev_t*, int* tenths)
{
    constexpr std::array gains{0, 254, 496};
    if (tenths != nullptr)
        std::copy(gains.begin(), gains.end(), tenths);
    return gains.size();
}

uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t* device)
{
    return uint32_t(device->tuner.frequency);
}
int rtlsdr_set_center_freq(rtlsdr_dev_t* device, uint32_t hertz)
{
    if (hertz < 24'000'000 || hertz > 1'766'000'000)
        return -1;
    device->tuner.frequency = hertz;
    return result();
}

uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t* device)
{
    return uint32_t(device->tuner.rate);
}
int rtlsdr_set_sample_rate(rtlsdr_dev_t* device, uint32_t hertz)
{
    if (hertz <= 225'000 || hertz > 3'200'000 || (hertz > 300'000 && hertz <= 900'000))
        return -EINVAL;
    device->tuner.rate = hertz;
    return result();
}

int rtlsdr_get_freq_correction(rtlsdr_dev_t*)
{
    return 0;
}
int rtlsdr_get_tuner_gain(rtlsdr_dev_t*)
{
    return 0;
}
int rtlsdr_set_agc_mode(rtlsdr_dev_t*, int)
{
    return result();
}
int rtlsdr_set_bias_tee(rtlsdr_dev_t*, int)
{
    return result();
}
int rtlsdr_set_direct_sampling(rtlsdr_dev_t*, int)
{
    return result();
}
int rtlsdr_set_freq_correction(rtlsdr_dev_t*, int)
{
    return result();
}
int rtlsdr_set_offset_tuning(rtlsdr_dev_t*, int)
{
    return result();
}
int rtlsdr_set_testmode(rtlsdr_dev_t*, int)
{
    return result();
}
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t*, uint32_t)
{
    return result();
}
int rtlsdr_set_tuner_gain(rtlsdr_dev_t*, int)
{
    return result();
}
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t*, int)
{
    return result();
}
int rtlsdr_set_tuner_if_gain(rtlsdr_dev_t*, int, int)
{
    return result();
}

int rtlsdr_reset_buffer(rtlsdr_dev_t* device)
{
    return device->clock.rewind(), result();
}
int rtlsdr_cancel_async(rtlsdr_dev_t* device)
{
    return device->clock.interrupt(), 0;
}
int rtlsdr_read_async(rtlsdr_dev_t* device, rtlsdr_read_async_cb_t take, void* context, uint32_t,
                      uint32_t bytes)
{
    device->tuner.run(device->clock, bytes / 2, transfers, 128,
                      [&](std::uint8_t* buffer) { take(buffer, bytes, context); });
    return result();
}
