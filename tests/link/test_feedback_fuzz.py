"""A seeded fuzzer of the feedback parser: a ValueError is the only way to fail."""

import contextlib
import random

import numpy as np
from gnuradio.rateless import Code
from gnuradio.rateless.link.arq.send_window import SendWindow
from gnuradio.rateless.link.wire.feedback import DECODED, Feedback, Request
from gnuradio.rateless.link.wire.packet import Message
from gnuradio.rateless.phy.encoding import encode


def test_fuzzed_feedback_never_upsets_a_sender(mutate):
    code, rng, accepted = Code.from_profile("packet"), random.Random(0), 0
    message = Message.of(code, b"fuzz")
    for _ in range(100):
        window = SendWindow(lambda: message, lambda *outcome: None, window=4)
        sequence = [window.next_run(1) for _ in range(6)][-1].header.sequence
        requests = {0: Request(9, 4, (range(1), range(2, 4)), 1.5), 1: DECODED, 2: Request(1)}
        valid = Feedback(window.session, sequence, 0, 2.0, 1.5, requests).pack()
        for _ in range(100):
            with contextlib.suppress(ValueError):
                window.take_feedback(Feedback.unpack(mutate(valid, rng)))
                accepted += 1
            run = window.next_run(1)
            assert run is None or np.isfinite(encode(run).powers()[0])
    assert 300 < accepted < 9700
