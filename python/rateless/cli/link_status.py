"""A running link, in words."""

from ..apps.meters import Meters


def describe_rate(payload_bytes: int, seconds: float, bits_per_symbol: float | None) -> str:
    if not (payload_bytes and seconds and bits_per_symbol):
        return ""
    return f", {8e-3 * payload_bytes / seconds:,.0f} kbit/s, {bits_per_symbol:.2f} bits per symbol"


def describe_signal(meters: Meters) -> list[str]:
    if meters.snr_db is None or meters.carrier_offset_hz is None:
        return []
    return [
        f"hearing   SNR {meters.snr_db:.1f} dB, carrier {round(meters.carrier_offset_hz):+,} Hz"
    ]


def describe_link(meters: Meters, traffic: list[str]) -> list[str]:
    hint = meters.hint()
    return [*traffic, *describe_signal(meters), *([f"hint      {hint}"] if hint else [])]
