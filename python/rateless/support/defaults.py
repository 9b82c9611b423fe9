"""Defaults that the commands need before anything slow is imported."""

#: Of the commands and the transceiver. The other blocks' stays "wide".
DEFAULT_PROFILE = "bulk"
