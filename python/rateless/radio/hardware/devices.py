"""What is known of each kind of radio, beyond what its driver says of itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Traits:
    """The defaults suit a radio of which nothing is known."""

    #: The value of `driver=`, and how to get that Soapy module.
    module: str = ""
    install: str = "install its SoapySDR module"
    #: The keys that its driver reports once it is open, whatever the arguments were.
    keys: tuple[str, ...] = ()
    half_duplex: bool = False
    #: The lowest sample rate that is used without being asked for.
    lowest_rate: float = 0.0
    #: Whether the driver sets the analogue filter along with the rate. Others leave it wide.
    sets_filter: bool = False
    #: The default receive gain. None is the middle of the range.
    rx_gain_db: float | None = None
    #: The stream option that sizes the transmit queue, and the samples in each unit of it.
    queue_option: tuple[str, int] | None = None
    #: Buffers that have left the driver's queue but not the antenna. Such a driver ignores the end
    #: of a burst, and reports an underflow for each buffer that it fills with zeros.
    buffers_in_flight: int = 0


DEVICES = (
    Traits(
        "hackrf",
        "sudo apt install soapysdr-module-hackrf",
        ("HackRF",),
        half_duplex=True,
        lowest_rate=2e6,  # its narrowest filter is 1.75 MHz
        sets_filter=True,
        rx_gain_db=40,  # over 51 turns on the amplifier, which -5 dBm destroys
        queue_option=("buffers", 131072),
        buffers_in_flight=4,
    ),
    Traits("rtlsdr", "sudo apt install soapysdr-module-rtlsdr", ("RTLSDR",), sets_filter=True),
    Traits(
        "lime",
        "sudo apt install soapysdr-module-lms7",
        ("FT601", "FX3", "PCIEXillybus"),  # the kind of connection
        queue_option=("bufferLength", 1),  # or else it is 4194304 samples
    ),
    Traits("bladerf", "sudo apt install soapysdr-module-bladerf", ("bladeRF",)),
    Traits("plutosdr", "install SoapyPlutoSDR, from source if need be", ("PlutoSDR",)),
    Traits("airspy", "sudo apt install soapysdr-module-airspy", ("Airspy",)),
    Traits("uhd", "use --radio uhd:ARGS"),
)


def traits_by_key(key: str) -> Traits:
    known = (each for each in DEVICES if key.lower() in map(str.lower, each.keys))
    return next(known, Traits())


def traits_by_module(module: str) -> Traits:
    return next((each for each in DEVICES if each.module == module), Traits())
