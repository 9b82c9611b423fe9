"""The two windows joined by a channel, in simulated time, for tests that need no scheduler."""

import collections
import functools

import numpy as np
from gnuradio import rateless
from gnuradio.rateless._link import Packet, gather
from gnuradio.rateless.channel.block_channel import BlockChannel
from gnuradio.rateless.link.arq.send_window import SendWindow
from gnuradio.rateless.link.arq.timed_sender import TimedSender
from gnuradio.rateless.link.events import Gap, Malformed, MessageDecoded
from gnuradio.rateless.link.session.broadcast import BroadcastSender
from gnuradio.rateless.link.wire.feedback import Feedback
from gnuradio.rateless.link.wire.packet import Message
from gnuradio.rateless.phy.encoding import encode
from gnuradio.rateless.phy.one_way import parts_for_snr
from gnuradio.rateless.phy.packet_receiver import PacketReceiver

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
            self.sender = BroadcastSender(*ends, lambda code: parts_for_snr(code, min_snr_db))

    def restart_receiver(self):
        self.receiver = PacketReceiver([self.code], None, self.threads)

    def supply(self):
        return Message.of(self.code, self.waiting.popleft()) if self.waiting else None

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
            self.receiver.take(gather([packet]), self.now)
        for event in self.receiver.events():
            if isinstance(event, MessageDecoded):
                self.deliveries.append(event)
            elif isinstance(event, Gap):
                self.skipped += event.messages
            elif isinstance(event, Malformed):
                self.refused.append(event.reason)

    def next_packets(self):
        run = self.sender.next_run(self.now, 1)
        return encode(run).packets() if run else []

    def step(self):
        self.now += PACKET_S
        while self.returning and self.returning[0][0] <= self.now:
            try:
                self.sender.take_feedback(Feedback.unpack(self.returning.popleft()[1]), self.now)
            except ValueError as error:
                self.refused.append(error)
        if not self.unsent:
            self.unsent += self.next_packets()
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
