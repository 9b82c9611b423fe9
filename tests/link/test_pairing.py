"""Races that need a particular order of bursts."""

import random
from collections import deque

from gnuradio.rateless import Code
from gnuradio.rateless.link.config import LinkConfig
from gnuradio.rateless.link.session.pairing import Pairing, SentBurst
from gnuradio.rateless.link.wire.control import Control, Role


def test_answer_left_in_a_dead_peers_radio_does_not_turn_its_successor_away():
    pairing = Pairing(LinkConfig(Code.from_profile("bulk")), random.Random(0), deque())

    def ask(now, role=Role.PEER):
        serial = pairing.next_serial()
        control = pairing.to_peer(now, asks=True)._replace(serial=serial)
        pairing.note_sent(SentBurst(control, now, (0, 0), False), is_beacon=False)
        return Control(5, pairing.id, role, serial=serial, echo=serial)

    pairing.hear(ask(0.0, Role.ACCEPT), 0.1, 0.0)
    queued = ask(1.0)
    pairing.hear(Control(6, role=Role.CALL, asks=True), 1.1, 0.0)
    pairing.hear(queued, 1.2, 0.0)
    assert pairing.reply_due(1.3) is None
    pairing.hear(ask(1.3), 1.4, 0.0)
    reply = pairing.reply_due(1.5)
    assert (reply.destination, reply.role) == (6, Role.REFUSE)
