"""What the tests of running flowgraphs share."""

import time


def wait_until(condition):
    while not condition():
        time.sleep(0.002)
