import numpy as np
from gnuradio.rateless.measure.counts import ErrorCounts
from gnuradio.rateless.measure.results import Point


def measure(experiment, messages):
    runs = (experiment.run(np.random.default_rng(seed)) for seed in range(messages))
    return Point.of("", experiment, sum(runs, ErrorCounts()))
