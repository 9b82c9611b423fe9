"""Transfers through the simulated drivers that the tests build, which are never installed."""

from pathlib import Path

from .process import UnavailableError
from .rig import AIR, DRIVER_FOLDER, EMULATED_FOLDER, FORWARD, RETURN, Arguments, ProcessRig, Report

HACKRF = "--radio", "soapy:driver=hackrf"
RTLSDR = "--radio", "soapy:driver=rtlsdr"
UNNAMED = "--radio", "soapy:"
NARROW = "--freq", "915M", "--samp-rate", "250k"

_HOW_TO_BUILD = "`./run test tests/radio/test_kinds.py` builds it in a checkout"


def soapy(**arguments: object) -> tuple[str, str]:
    """The option that chooses the virtual radio, a Soapy driver whose antenna is `rateless air`."""
    if not (DRIVER_FOLDER / "libvirtual_radio.so").exists():
        raise UnavailableError(f"the virtual radio is not built; {_HOW_TO_BUILD}")
    pairs = {"driver": "virtual", "air": AIR, **arguments}
    return "--radio", "soapy:" + ",".join(f"{key}={value}" for key, value in pairs.items())


def emulated(
    folder: Path, kind: str, name: str, peer: str = "nobody", noise: int = 4
) -> dict[str, str]:
    """The environment in which the system's Soapy modules find one emulated radio and no other."""
    modules = folder / "modules"
    modules.mkdir(exist_ok=True)
    for library, module in ("hackrf", "libHackRFSupport.so"), ("rtlsdr", "librtlsdrSupport.so"):
        stand_in = EMULATED_FOLDER / f"lib{library}.so.0"
        if not stand_in.exists():
            raise UnavailableError(f"the emulated lib{library} is not built; {_HOW_TO_BUILD}")
        real = next(Path("/usr/lib").glob(f"*/SoapySDR/modules*/{module}"), None)
        # A module that wants another version would load the real library, which searches USB.
        if not (real and stand_in.name.encode() + b"\0" in real.read_bytes()):
            raise UnavailableError(f"this needs a soapysdr-module-{library} for {stand_in.name}")
        if not (modules / module).exists():
            (modules / module).symlink_to(real)
    settings = {"KIND": kind, "RADIO": name, "PEER": peer, "NOISE": str(noise)}
    return {
        "SOAPY_SDR_PLUGIN_PATH": str(modules),
        "LD_LIBRARY_PATH": str(EMULATED_FOLDER),
        **{f"EMULATED_{key}": value for key, value in settings.items()},
    }


def two_hackrfs(rig: ProcessRig, size: int, *options: object) -> tuple[Report, Report, Report]:
    """Returns the sender's result, and what each radio saw."""
    data, options = rig.make_file(size), (*HACKRF, *options, "--tx-gain", 40, "--timeout", 120)
    receiver = rig.receive(*options, env=emulated(rig.folder, "hackrf", "west", "east"))
    sent = rig.send(*options, env=emulated(rig.folder, "hackrf", "east", "west")).result()
    receiver.ends()
    rig.expect_copy(data)
    return sent, rig.report("east"), rig.report("west")


def hackrf_to_rtlsdr(
    rig: ProcessRig, size: int, sending: Arguments, receiving: Arguments
) -> Report:
    """Returns what the HackRF saw."""
    data = rig.make_file(size)
    receiver = rig.receive(*receiving, env=emulated(rig.folder, "rtlsdr", "west", "east"))
    rig.send(*sending, env=emulated(rig.folder, "hackrf", "east")).ends()
    receiver.ends()
    rig.expect_copy(data)
    return rig.report("east")


def through_a_shallow_ring(rig: ProcessRig, size: int, rate: int) -> tuple[Report, Report]:
    """Returns the sender's result, and what the receiving radio saw."""
    rig.air("--samp-rate", rate)
    depth = round(0.033 * rate)
    options = "--samp-rate", rate, "--timeout", 120
    sending = *soapy(ring=depth, queue=depth), *FORWARD, *options
    receiving = *soapy(ring=depth, queue=depth, report="rx.json"), *RETURN, *options
    return rig.transfer(size, sending, receiving)[0], rig.report("rx")
