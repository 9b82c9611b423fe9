"""A station's reader and the demodulator block describe what they hear in the same words."""

import numpy as np
import pytest
from gnuradio.rateless._link import BurstReader, HeardBurst
from modem_rig import demodulate, gaussian, make_packets, modulate


def test_reader_gives_every_event_that_the_block_publishes():
    ours, foreign = (modulate(make_packets(3), link_id=link_id)[0] for link_id in (0, 5))
    gap = np.zeros(70_000, np.complex64)
    samples = np.concatenate([gap, ours, gap, foreign, gap])
    samples += 0.01 * gaussian(len(samples))

    heard = BurstReader(0, 1).push(samples)
    events = [each.status if isinstance(each, HeardBurst) else each for each in heard]
    published = demodulate(samples).status

    assert {event["event"] for event in events} >= {"burst", "level", "other_link"}
    assert events == [pytest.approx(status, abs=1e-3) for status in published]
    [burst] = [event for event in events if event["event"] == "burst"]
    assert (burst["packets"], burst["lost_packets"]) == (3, 0)
    assert abs(burst["clock_offset_ppm"]) < 20
