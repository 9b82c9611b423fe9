"""Measuring the codes and an LTE HARQ baseline: simulations, benchmarks and the paper's results."""
