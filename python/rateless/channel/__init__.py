"""Every simulated channel: noise, fading, loss, a radio's faults, and their capacity."""
