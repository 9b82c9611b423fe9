"""The two windows joined by a channel, in simulated time, for tests that need no scheduler."""

import collections

import numpy as np
from gnuradio import rateless
from gnuradio.rateless.channel.block_channel import BlockChannel
from gnuradio.rateless.link.feedback import Feedback
from gnuradio.rateless.link.packet import Packet
from gnuradio.rateless.link.receive_window import ReceiveWindow
from gnuradio.rateless.link.send_window import Codewords, SendWindow

PACKET_S = 0.001


def small_code():
    return rateless.Code.from_profile("paper4").variant(8)


def payloads(code, count, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(code.payload_bytes) for _ in range(count)]


class Rig:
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

    def restart_sender(self, **sending):
        self.sender = SendWindow(self.code, self.outcomes.append, **sending)

    def restart_receiver(self):
        self.receiver = ReceiveWindow([self.code], self, threads=self.threads)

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
        for payload in messages:
            variant = self.code.variant_for(len(payload))
            bits = rateless.Encoder(self.code.variant(variant), payload).codewords.tobytes()
            self.sender.submit(Codewords(bits, variant, len(payload)))
        return self

    def step(self):
        self.now += PACKET_S
        while self.returning and self.returning[0][0] <= self.now:
            self.sender.take_feedback(Feedback.unpack(self.returning.popleft()[1]), self.now)
        if (packet := self.sender.next_packet(self.now)) is None:
            return
        self.sent.append(packet)
        self.channel.start_packet()
        if self.channel.lost:
            return
        symbols = self.channel.apply(packet.symbols)
        heard = Packet(
            packet.header, symbols, self.channel.gain, self.channel.noise_var, packet.weights
        )
        for arrival in self.forward(heard):
            self.receiver.take(arrival)
        if feedback := self.receiver.feedback():
            due = self.now + self.delay * PACKET_S
            self.returning.extend((due, data) for data in self.back(feedback.pack()))

    def run(self, until=lambda: False):
        while not (self.sender.idle or until()):
            self.step()
            assert self.now < 300, "the link made no progress"
        return self
