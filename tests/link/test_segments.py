"""PDUs in messages."""

import math

import numpy as np
import pytest
from gnuradio.rateless.link.arq.pdu_queue import PduQueue, QueuedPdu
from gnuradio.rateless.link.wire.segments import Reassembler
from hypothesis import given
from hypothesis import strategies as st


@given(
    sizes=st.lists(st.sampled_from([0, 1, 31, 32, 200, 5000, 65535]), max_size=8),
    room=st.integers(40, 20_000),
    lost=st.sets(st.integers(0, 12), max_size=2),
)
def test_pdus_come_out_of_messages_whole_or_not_at_all(sizes, room, lost):
    queue, reassembler, rng = PduQueue(), Reassembler(), np.random.default_rng(0)
    for size in sizes:
        queue.put(QueuedPdu(rng.bytes(size), 0.0), math.inf)
    out, packed, spoilt = [], {}, set()
    for number in range(10**6):
        if not queue:
            break
        payload, held = queue.pack(room)
        assert len(payload) <= room
        packed |= {id(pdu): pdu for pdu in held}
        spoilt |= {id(pdu) for pdu in held if number in lost}
        out += [] if number in lost else reassembler.take(number, payload)
    assert out == [pdu.data for key, pdu in packed.items() if key not in spoilt]


@pytest.mark.parametrize("marker", [1, 2, 3])
def test_what_follows_a_reserved_marker_is_not_taken_for_a_pdu(marker):
    pdus = Reassembler().take(0, bytes([4, 65, marker, 4, 66]))
    assert next(pdus) == b"A"
    with pytest.raises(ValueError, match="later release"):
        next(pdus)
