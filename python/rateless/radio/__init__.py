"""Radios, real and simulated: where the modem's samples go and come from."""
