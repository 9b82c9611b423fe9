"""The link on a model computer that is too slow, in simulated time."""

import random

import pytest
from gnuradio.rateless.link.connection import MAX_BACKLOG_SYMBOLS
from gnuradio.rateless.link.events import ComputerLimit
from gnuradio.rateless.measure.soak import model
from gnuradio.rateless.measure.soak.air import ModelAir
from gnuradio.rateless.measure.soak.world import World

SNR_DB = 10


class SlowLink:
    """The receiver decodes `bulk` at `speed` symbols a second, and is offered more than that."""

    def __init__(self, sample_rate, speed, load=1.0, **medium):
        self.world = world = World(ModelAir(random.Random(1)), sample_rate, SNR_DB, 0.01, **medium)
        self.remedies, self.most_backlog = {"A": ["none"], "B": ["none"]}, 0
        world.far.speed = speed
        for node in world.near, world.far:
            self._watch(node)
        world.stream(world.near, load * world.bytes_a_second(SNR_DB), 30_000, 60)

    def _watch(self, node):
        take = node._take

        def watch(event):
            if isinstance(event, ComputerLimit):
                assert event.end == ("this" if node.name == "B" else "peer")
                self.remedies[node.name].append(event.remedy)
            self.most_backlog = max(self.most_backlog, node.connection.backlog_symbols)
            take(event)

        node._take = watch

    def rate(self, settling=3.0):
        self.world.air.run(settling)
        return self.world.measure(self.world.far, 4.0)

    @property
    def remedy(self):
        assert self.remedies["A"][-1] == self.remedies["B"][-1]
        return self.remedies["B"][-1]


def most_bytes_a_second(speed):
    """On the last step, with the decoders always at work."""
    return speed * model.SINGLE_PASS_SPEED * 0.77 * model.capacity(SNR_DB) / 0.785 / 8


def test_rate_never_falls_as_the_sample_rate_rises():
    links = [SlowLink(megasamples * 1e6, 1e6) for megasamples in (1, 2, 5, 12, 20)]
    rates = [link.rate() for link in links]
    assert [link.remedy for link in links] == ["none", "single_pass", "single_pass", "gaps", "gaps"]
    assert links[0].remedies["B"] == ["none"]
    assert all(rate > 0.95 * max(rates[: index + 1]) for index, rate in enumerate(rates))
    assert rates[2] > 0.7 * links[2].world.bytes_a_second(SNR_DB)
    assert rates[-1] > 0.9 * most_bytes_a_second(1e6)
    assert max(link.most_backlog for link in links) < 3 * MAX_BACKLOG_SYMBOLS / 4


@pytest.mark.parametrize(("speed", "remedy"), [(2e6, "single_pass"), (0.3e6, "gaps")])
def test_link_follows_a_computer_that_slows_down_and_recovers(speed, remedy):
    link = SlowLink(4e6, 5e6)
    before = link.rate()
    link.world.far.speed = speed
    assert link.rate() > 0.85 * min(before, most_bytes_a_second(speed))
    assert link.remedy == remedy
    link.world.far.speed = 5e6
    link.world.air.run(3.0)
    assert link.remedy == "none"
    assert link.rate(1.0) > 0.95 * before


def test_light_traffic_stays_on_the_efficient_code():
    link = SlowLink(10e6, 2e6, load=0.05)
    assert link.rate() == pytest.approx(0.05 * link.world.bytes_a_second(SNR_DB), rel=0.05)
    assert link.remedy == "none"


def test_turns_shorten_for_a_slow_computer():
    link = SlowLink(10e6, 0.5e6, turnaround=0.005)
    assert link.rate(6.0) > 0.6 * most_bytes_a_second(0.5e6)
    assert link.most_backlog < 3 * MAX_BACKLOG_SYMBOLS / 4
