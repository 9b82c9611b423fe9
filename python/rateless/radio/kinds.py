"""The registry of the kinds of radio. A new kind is a row here and a module in `backends/`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RadioKind:
    """What is known of a kind without importing its back end, which may be slow or missing."""

    #: The module in `backends/`, and the `Backend` class in it.
    backend: tuple[str, str]
    #: What follows the colon in --radio.
    argument: str
    is_hardware: bool = False
    is_recording: bool = False


KINDS = {
    "uhd": RadioKind(("uhd", "UhdBackend"), "ARGS", is_hardware=True),
    "soapy": RadioKind(("soapy", "SoapyBackend"), "ARGS", is_hardware=True),
    "zmq": RadioKind(("air", "AirBackend"), "ADDRESS"),
    "sigmf": RadioKind(("recording", "RecordingBackend"), "PATH", is_recording=True),
}


def spec_forms(*, hardware_only: bool = False) -> str:
    """For messages, such as "uhd:ARGS or soapy:ARGS"."""
    *others, last = (
        f"{name}:{kind.argument}"
        for name, kind in KINDS.items()
        if kind.is_hardware or not hardware_only
    )
    return f"{', '.join(others)} or {last}"
