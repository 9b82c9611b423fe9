"""Cases far from a steady channel between two stations, through the real modem and decoder."""

import pytest
from gnuradio.rateless.channel.reception import Medium
from gnuradio.rateless.link.events import Delivered, Dropped, Refusal
from gnuradio.rateless.link.wire.packet import SESSION_PACKETS
from gnuradio.rateless.measure.bench.link import overload, set_snr_db, two_stations
from phy.station_rig import hide, newcomer, pdus, received, send, settle


def test_what_counts_as_delivered_has_arrived_although_a_visitor_came_between():
    air = two_stations(20, Medium(1e5))
    near, far = air.ends
    sent = send(near, pdus(*[1500] * 100))
    air.run(lambda: near.count(Delivered))
    visitor = newcomer(air, 20)
    hide(near, far)
    hide(near, visitor)
    visitor.send(b"visitor")
    assert air.run(lambda: visitor.count(Delivered), 20)
    air.ends.remove(visitor)
    near.hidden.clear()
    far.hidden.clear()
    assert air.run(lambda: not near.state.has_unsent, 40)
    delivered = [pdu for event in near.all(Delivered) for pdu in event.pdus]
    assert set(delivered) <= set(received(far))
    assert len(delivered) + near.count(Dropped) == len(sent)
    assert near.count(Dropped) <= 1


def test_new_session_begins_between_two_pdus():
    air = two_stations(20, Medium(2e5), first_sequence=SESSION_PACKETS - 20)
    near, far = air.ends
    sent = send(near, pdus(*[1500] * 60))
    settle(air, 30)
    assert (received(far), near.count(Delivered)) == (sent, 60)


@pytest.mark.parametrize(
    "medium", [Medium(1e3), Medium(3e3), Medium(2e4, delay=5)], ids=["1 kS/s", "3 kS/s", "10 s"]
)
def test_link_works_at_the_lowest_rates_and_over_a_long_round_trip(medium):
    air = two_stations(10, medium)
    near, far = air.ends
    sent = send(near, pdus(16_000))
    assert air.run(lambda: not near.state.has_unsent, 200)
    assert (received(far), near.count(Delivered)) == (sent, 1)


def test_pdus_go_on_within_4_s_of_a_fall_of_25_db_on_one_frequency():
    air = two_stations(25, Medium(2.5e5, half_duplex=0.005))
    near, far = air.ends
    send(near, [bytes(1500)] * 1000)
    assert air.run(lambda: far.received)
    air.run(lambda: False, 0.5)
    set_snr_db(air, 0)
    fell_at = air.now
    assert air.run(lambda: far.received[-1][0] > fell_at + 0.5, 4)


def test_openings_of_half_a_second_carry_35_percent_of_their_capacity():
    def delivered(seed):
        air = two_stations(10, Medium(1e6, outages=[(0.5 + 2.5 * k, 2) for k in range(6)]), seed)
        near, far = air.ends
        send(near, [bytes(1500)] * 1000)
        air.run(lambda: False, 15)
        return len(far.received)

    # A message that an outage has cut into may hold up the rest, so one run says little.
    assert 8 * 1500 * sum(map(delivered, range(8))) / 8 >= 0.35 * 2.72e6 * 3


def test_hidden_station_is_refused_and_the_first_goes_on():
    air = two_stations(10, Medium(1e5, half_duplex=0.005), 1)
    near, far = air.ends
    sent = send(near, pdus(*[16_000] * 10))
    air.run(lambda: False, 2)
    hide(near, stranger := newcomer(air))
    stranger.send(bytes(32_000))
    assert air.run(lambda: not near.state.has_unsent, 15 - air.now)
    assert received(far) == sent
    assert air.run(lambda: stranger.all(Refusal), 10)


@pytest.mark.parametrize("half_duplex", [None, 0.005])
def test_link_bears_an_amplifier_that_swallows_a_millisecond(half_duplex):
    air = two_stations(15, Medium(1e6, half_duplex=half_duplex))
    near, far = air.ends
    near.lost_start = far.lost_start = 1000
    sent = send(near, pdus(*[20_000] * 5))
    assert air.run(lambda: not near.state.has_unsent, 3)
    assert received(far) == sent


@pytest.mark.parametrize(("excess", "half_duplex"), [(1.2, 0.005), (10, None)])
def test_overload_with_a_deadline_sheds_only_the_excess(excess, half_duplex):
    assert overload(excess, half_duplex, seconds=4) >= 0.55
