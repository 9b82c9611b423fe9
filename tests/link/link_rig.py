"""The two windows joined by a channel, in simulated time, for tests that need no scheduler."""

import collections
import functools

import numpy as np
from gnuradio import rateless
from gnuradio.rateless.channel.block_channel import BlockChannel
from gnuradio.rateless.link.broadcast_sender import BroadcastSender
from gnuradio.rateless.link.feedback import Feedback
from gnuradio.rateless.link.outgoing import Message
from gnuradio.rateless.link.packet import MAX_BLOCKS, Packet, gather
from gnuradio.rateless.link.receive_window import ReceiveWindow
from gnuradio.rateless.link.send_window import SendWindow
from gnuradio.rateless.link.sessions import SessionChooser
from gnuradio.rateless.link.timed_sender import TimedSender

PACKET_S = 0.001


@functools.cache
def small_code():
    return rateless.Code.from_profile("paper4").variant(8)


def payloads(code, count, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(code.payload_bytes) for _ in range(count)]


def changed(packet, **fields):
    """A copy with other header fields, symbols, gain or noise."""
    header = {key: fields.pop(key) for key in packet.header._fields if key in fields}
    kept = {key: getattr(packet, key) for key in ("symbols", "gain", "noise_var", "weights")}
    return Packet(packet.header._replace(**header), **kept | fields)


class Rig:
    """It moves one packet a step."""

    def __init__(self, code, snr_db, *, fading="awgn", loss=0.0, delay=0, threads=1, **sending):
        self.code, self.delay, self.threads = code, delay, threads
        self.rng = np.random.default_rng(1)
        self.channel = BlockChannel(snr_db, fading, loss, self.rng)
        self.outcomes, self.deliveries, self.skipped, self.refused, self.sent = [], [], [], [], []
        self.forward = lambda packet: [packet]  # tests replace these two to disturb the link
        self.back = lambda feedback: [feedback]
        self.now = 0.0
        self.returning = collections.deque()
        self.restart_sender(**sending)
        self.restart_receiver()

    def restart_sender(self, timeout=10.0, min_snr_db=None, **sending):
        self.waiting, self.unsent = collections.deque(), collections.deque()
        ends = self.supply, lambda outcome, _: self.outcomes.append(outcome)
        self.window = SendWindow(*ends, **sending)
        self.sender = TimedSender(self.window, timeout)
        if min_snr_db is not None:
            self.sender = BroadcastSender(self.code, *ends, min_snr_db, MAX_BLOCKS)

    def restart_receiver(self):
        self.receiver = ReceiveWindow([self.code], self, threads=self.threads)
        self.sessions = SessionChooser()

    def supply(self):
        return Message.of(self.code, self.waiting.popleft()) if self.waiting else None

    def deliver(self, delivery):
        self.deliveries.append(delivery)

    def skip(self, messages):
        self.skipped.extend(messages)

    def refuse(self, error):
        self.refused.append(error)

    def watching(self):
        return False

    @property
    def received(self):
        return [delivery.payload for delivery in self.deliveries]

    @property
    def symbols(self):
        return sum(len(packet.symbols) for packet in self.sent)

    def submit(self, messages):
        self.waiting += messages
        return self

    def hear(self, packets):
        for packet in packets:
            for run in self.sessions.admit(*gather([packet]), self.now):
                self.receiver.take(run)

    def step(self):
        self.now += PACKET_S
        while self.returning and self.returning[0][0] <= self.now:
            try:
                self.sender.take_feedback(Feedback.unpack(self.returning.popleft()[1]), self.now)
            except ValueError as error:
                self.refuse(error)
        if not self.unsent and (run := self.sender.next_run(self.now, 1)):
            self.unsent += run.packets()
        if not self.unsent:
            return
        self.sent.append(packet := self.unsent.popleft())
        channel = self.channel
        channel.start_packet()
        if channel.lost:
            return
        symbols = channel.apply(packet.symbols)
        heard = changed(packet, symbols=symbols, gain=channel.gain, noise_var=channel.noise_var)
        self.hear(arrivals := self.forward(heard))
        if arrivals and (feedback := self.receiver.feedback()):
            due = self.now + self.delay * PACKET_S
            self.returning.extend((due, data) for data in self.back(feedback.pack()))

    def run(self, until=lambda: False):
        while (self.waiting or self.unsent or not self.sender.idle) and not until():
            self.step()
            assert self.now < 300, "the link made no progress"
        return self
