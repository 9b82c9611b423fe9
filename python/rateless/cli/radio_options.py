"""The options of the commands that use a radio."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click

from ..radio.kinds import spec_forms
from ..radio.settings import RadioSettings, Spec, Tuning
from .common import Number

Command = TypeVar("Command", bound=Callable[..., Any])

SECONDS = Number(min=0.01)


class _Hertz(click.ParamType):
    name = "hz"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip().removesuffix("Hz").rstrip()
        exponent = {"k": "e3", "K": "e3", "M": "e6", "G": "e9"}.get(text[-1:])
        try:
            hertz = float(text[:-1].rstrip() + exponent if exponent else text)
        except ValueError:
            hertz = math.nan
        if not 1e3 <= hertz <= 1e12:
            self.fail(f"{value!r} is not from 1k to 1000G; write 915M or 915e6", param, ctx)
        return hertz


class _SpecType(click.ParamType):
    name = "spec"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Spec:
        try:
            return Spec.parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


HERTZ, SPEC = _Hertz(), _SpecType()

sample_rate_option = click.option(
    "--samp-rate", type=HERTZ, default="1M", show_default=True, help="The same at both ends."
)
timeout_option = click.option(
    "--timeout",
    type=SECONDS,
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="Give up after this long without progress.",
)


def _check_format(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    if name is not None:
        from ..radio.recordings import SampleType

        if not SampleType.named(name):
            raise click.BadParameter(f"{name!r} is not a type such as cf32, ci16, ci8 or cu8")
    return name


format_option = click.option(
    "--format",
    "raw_format",
    metavar="TYPE",
    callback=_check_format,
    help="Of a raw recording, such as cf32, ci16, ci8 or cu8.  [default: inferred]",
)

_GAIN: dict[str, Any] = {"type": Number(-200, 200), "metavar": "DB"}
device_rate_option = click.option(
    "--device-rate",
    type=HERTZ,
    help="Run the radio this fast, and resample.  [default: --samp-rate, if the radio can]",
)
rx_gain_option = click.option("--rx-gain", **_GAIN, help="[default: a safe middle]")
rx_antenna_option = click.option("--rx-antenna", metavar="NAME", help="The port that receives.")
_OPTIONS = [
    click.option(
        "--radio",
        type=SPEC,
        required=True,
        help="uhd:ARGS, soapy:ARGS, zmq:[ADDRESS] (rateless air) or sigmf:PATH (a recording).",
    ),
    click.option("--rx-radio", type=SPEC, help="Receive with this second device."),
    click.option("--freq", type=HERTZ, help="Such as 915M. The two ends take turns on it."),
    click.option("--tx-freq", type=HERTZ, help="Without this or --freq no device transmits."),
    click.option("--rx-freq", type=HERTZ, help="The other end's --tx-freq."),
    sample_rate_option,
    device_rate_option,
    click.option("--tx-gain", **_GAIN, help="[default: the lowest]"),
    rx_gain_option,
    click.option("--tx-antenna", metavar="NAME", help="The port that transmits."),
    rx_antenna_option,
    click.option(
        "--continuous",
        is_flag=True,
        help="Send zeros between bursts, for drivers that ignore burst tags.",
    ),
    click.option(
        "--record",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Keep what is heard as a recording.",
    ),
    click.option(
        "--link-id",
        type=click.IntRange(0, 65535),
        default=0,
        show_default=True,
        help="Bursts with another id are ignored.",
    ),
    click.option(
        "--threads",
        type=click.IntRange(1, 64),
        help="Decoder threads.  [default: one for each core]",
    ),
]


def radio_options(command: Command) -> Command:
    """Add the options whose values make a RadioOptions."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@dataclass(frozen=True)
class RadioOptions:
    radio: Spec
    rx_radio: Spec | None
    freq: float | None
    tx_freq: float | None
    rx_freq: float | None
    samp_rate: float
    device_rate: float | None
    tx_gain: float | None
    rx_gain: float | None
    tx_antenna: str | None
    rx_antenna: str | None
    continuous: bool
    record: Path | None
    link_id: int
    threads: int | None
    raw_format: str | None = None

    @property
    def may_transmit(self) -> bool:
        """Whether a receiver can answer. The simulated air also works with no frequency at all."""
        if not self.radio.can_answer:
            return False
        if self.freq or self.tx_freq:
            return True
        return not self.radio.needs_frequency and self.rx_freq is None

    def keep_apart(self, *files: Path | None) -> None:
        """Refuse a file that is also part of a recording, since one would replace the other."""
        from ..radio.recordings import files_of

        radio = Path(self.radio.args) if self.radio.is_recording else None
        for recording in filter(None, (radio, self.record)):
            taken = {path.resolve() for path in files_of(recording.expanduser())}
            for file in filter(None, files):
                if file.resolve() in taken:
                    raise click.UsageError(f"{file} is part of the recording {recording}")

    def settings(self, *, transmit: bool, receive: bool) -> RadioSettings:
        if self.rx_radio and not (self.radio.is_hardware and self.rx_radio.is_hardware):
            devices = spec_forms(hardware_only=True)
            raise click.UsageError(f"with --rx-radio, both radios must be {devices}")
        if self.raw_format and not self.radio.is_recording:
            raise click.UsageError("--format is for recordings: use it with --radio sigmf:PATH")
        if self.record == Path("-"):
            raise click.UsageError("--record needs the name of a file")
        if self.record and not receive:
            raise click.UsageError("--record keeps what is heard; use --radio sigmf:PATH instead")
        if self.freq and (self.tx_freq or self.rx_freq):
            raise click.UsageError(
                "--freq is for both directions: leave out --tx-freq and --rx-freq"
            )
        tx_freq, rx_freq = self.freq or self.tx_freq, self.freq or self.rx_freq
        tx = Tuning(self.radio, tx_freq, self.tx_gain, self.tx_antenna)
        rx = Tuning(self.rx_radio or self.radio, rx_freq, self.rx_gain, self.rx_antenna)
        try:
            return RadioSettings(
                tx if transmit else None,
                rx if receive else None,
                self.samp_rate,
                self.continuous,
                self.record,
                self.device_rate,
                shared_frequency=self.freq is not None,
                raw_format=self.raw_format,
            )
        except ValueError as error:
            raise click.UsageError(str(error)) from None
