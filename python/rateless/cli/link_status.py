"""A running link, in words."""

from ..apps.meters import Meters

_COMPUTERS = {"this": "this computer", "peer": "the other computer"}
_REMEDIES = {
    "single_pass": "the link uses a code that is quicker to decode",
    "surplus": "the link uses a code that is quicker to decode, and a surplus",
    "gaps": "the sender leaves gaps, so a higher sample rate would not help",
    "behind": "it decodes more slowly than the bursts come, so some may be lost",
}


def describe_rate(payload_bytes: int, seconds: float, bits_per_symbol: float | None) -> str:
    if not (payload_bytes and seconds and bits_per_symbol):
        return ""
    rate = _describe_bit_rate(8 * payload_bytes / seconds)
    return f", {rate}, {bits_per_symbol:.2f} bits per symbol"


def _describe_bit_rate(bits_per_second: float) -> str:
    """With at least two significant digits."""
    if bits_per_second >= 10_000:
        return f"{bits_per_second / 1000:,.0f} kbit/s"
    if bits_per_second >= 10:
        return f"{bits_per_second:,.0f} bit/s"
    return f"{bits_per_second:.2g} bit/s"


def describe_signal(meters: Meters) -> list[str]:
    if meters.snr_db is None or meters.carrier_offset_hz is None:
        return []
    return [
        f"hearing   SNR {meters.snr_db:.1f} dB, carrier {round(meters.carrier_offset_hz):+,} Hz"
    ]


def describe_limits(meters: Meters, *, final: bool = False) -> list[str]:
    return [
        f"limit     {_COMPUTERS[end]}: {_REMEDIES[remedy]}"
        for end, remedy in meters.computer_limits(final=final).items()
    ]


def describe_link(meters: Meters, traffic: list[str]) -> list[str]:
    hints = [f"hint      {hint}"] if (hint := meters.hint()) else []
    return [*traffic, *describe_signal(meters), *describe_limits(meters), *hints]
