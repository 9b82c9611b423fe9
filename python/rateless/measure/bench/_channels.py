"""The channels on which the modem is judged."""

from ...channel.fading import Fading
from ...channel.impairments import THREE_PATHS, Impairments

CHANNELS = {
    "flat": Impairments(),
    "three-paths": Impairments(taps=THREE_PATHS),
    "equal-paths": Impairments(taps=(1, 0, 0, 0, 1, 0, 0, 0, 1)),
    "epa-5": Impairments(fading=Fading("epa", 5, 1e6)),
    "eva-70": Impairments(fading=Fading("eva", 70, 2e6)),
    "etu-70": Impairments(fading=Fading("etu", 70, 5e6)),
    "etu-300": Impairments(fading=Fading("etu", 300, 2e6)),
}

#: The ends of what the modem is made for.
LIMITS = {
    "echo-32": Impairments(taps=(1, *[0] * 31, 0.7)),
    "etu-400": Impairments(fading=Fading("etu", 400, 2e6)),
    "slide": Impairments(carrier_slide=-1500 / 250e3**2),
}
