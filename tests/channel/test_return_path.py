import numpy as np
import pytest
from gnuradio.rateless.channel.return_path import ReturnPath


def busy_path(delay, loss):
    path = ReturnPath(delay, loss, np.random.default_rng(0))
    path.block_symbols = 100
    path.advance(100, paused=False)
    return path


def test_feedback_lands_after_the_stated_number_of_blocks():
    path = busy_path(8, 0.0)
    path.put("ack")
    path.advance(799, paused=False)
    assert path.arrivals() == []
    path.advance(1, paused=False)
    assert path.arrivals() == ["ack"]


def test_feedback_lands_when_the_sender_pauses():
    path = busy_path(8, 0.0)
    path.put("ack")
    path.advance(1, paused=True)
    assert path.arrivals() == ["ack"]


def test_the_stated_share_of_feedback_is_lost():
    path = busy_path(0, 0.3)
    for number in range(3000):
        path.put(number)
    assert len(path.arrivals()) == pytest.approx(2100, abs=80)
