"""What a radio hears, and the air and its client in threads of one process."""

import contextlib
import threading
import time

import numpy as np
import pytest
import zmq
from gnuradio.rateless.channel.reception import Emission, Medium, Reception
from gnuradio.rateless.measure.processes.process import wait_until
from gnuradio.rateless.radio import real_time_air
from gnuradio.rateless.radio.air import Air
from gnuradio.rateless.radio.air_client import AirClient, Pace
from gnuradio.rateless.radio.air_protocol import REAL_TIME, TickRequest, tick_samples, unpack_answer
from gnuradio.rateless.radio.settings import RadioSettings, Spec, Tuning


def listen(medium, other, own, step):
    reception = Reception(medium, lambda samples: samples)
    return np.concatenate(
        [
            reception.hear(
                step,
                first / medium.sample_rate,
                {"peer": Emission(other[first : first + step])},
                own[first : first + step],
            )
            for first in range(0, len(other), step)
        ]
    )


@pytest.mark.parametrize("step", [1, 40, 1000])
def test_delay_outage_deafness_and_echo_are_exact_to_the_sample(step):
    other, own = np.ones(1000, np.complex64), np.zeros(1000, np.complex64)
    own[100:150] = own[170:180] = own[300:301] = 1j
    medium = Medium(1e3, 0.007, [(0.5, 0.013)], half_duplex=0.033, self_hearing_db=20)
    wanted = other.copy()
    wanted[:7] = wanted[507:520] = wanted[100:213] = wanted[300:334] = 0
    assert np.array_equal(listen(medium, other, own, step), wanted + 10 * own)
    assert np.array_equal(listen(Medium(1e3), other, own, step), other)


def test_burst_is_lost_whole_or_not_at_all():
    reception, ones = Reception(Medium(burst_loss=0.2), lambda x: x), np.ones(20, np.complex64)
    steps = [Emission(ones, starts) for _ in range(500) for starts in ([0], [10], [])]
    heard = np.concatenate([reception.hear(20, 0, {0: step}, ones[:0]) for step in steps])
    kept = heard.real.reshape(-1, 30).mean(axis=1)
    assert set(kept) == {0, 1}
    assert kept.mean() == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("rate", [2e3, 48e3, 250e3, 1e6, 2e6])
def test_tick_lasts_4_to_8_ms(rate):
    assert 0.004 <= tick_samples(rate) / rate <= 0.008


def test_request_that_is_cut_or_points_outside_itself_is_ignored():
    samples = np.ones(4, np.complex64)
    data = TickRequest(samples, [0, 3]).pack()
    assert TickRequest.unpack(data).starts == [0, 3]
    for bad in data[:-1], data[:20], b"X" + data[1:], TickRequest(samples, [4]).pack():
        assert TickRequest.unpack(bad) is None


@pytest.fixture
def join(tmp_path):
    """Joins an air without noise, whose return direction doubles the signal."""
    address, done = f"ipc://{tmp_path}/air", threading.Event()
    air = Air(address, lambda _: np.copy, Medium(1e5), make_return_path=lambda _: lambda x: 2 * x)

    def run():
        while not done.is_set():
            air.step()

    def client(tx_gain=None, rx_gain=None):
        tx, rx = (Tuning(Spec("zmq", address), gain_db=gain) for gain in (tx_gain, rx_gain))
        radios = air.radios
        joined = stack.enter_context(
            contextlib.closing(AirClient(address, RadioSettings(tx, rx, 1e5)))
        )
        joined.heard = []

        def read():
            for piece in joined.read():
                joined.heard.append(piece)
                if done.is_set():
                    return

        threading.Thread(target=read).start()
        wait_until(lambda: air.radios > radios, "a radio to join")
        return joined

    thread = threading.Thread(target=run)
    thread.start()
    with contextlib.ExitStack() as stack:
        yield client
    done.set()
    thread.join()
    air.close()


def heard(client):
    return np.concatenate([np.zeros(0), *client.heard])


def test_gains_apply_and_the_first_to_transmit_hears_the_return_direction(join):
    first, second = join(rx_gain=40), join(tx_gain=-20)
    for talker, listener, level in (second, first, 10), (first, second, 2):
        assert talker.write(np.ones(1000, np.complex64), [(0, 1000)])
        wait_until(lambda who=listener: np.count_nonzero(heard(who)) == 1000, "the burst")
        assert heard(listener).real.max() == pytest.approx(level)


def test_air_waits_for_a_station_that_is_behind_or_has_samples_on_their_way(join):
    client = join()
    for pace in lambda: (0, 0), lambda: (1 << 60, 1):
        client.pace = Pace(pace)
        time.sleep(0.1)
        count = len(heard(client))
        time.sleep(0.2)
        assert len(heard(client)) <= count + 4 * tick_samples(1e5)
    client.write(np.ones(1, np.complex64), [(0, 1)])
    wait_until(lambda: len(heard(client)) > count + 10_000, "the air to go on")


def test_real_time_air_goes_on_without_a_radio_and_keeps_only_a_ring_for_it(tmp_path, monkeypatch):
    monkeypatch.setattr(real_time_air, "RING_SAMPLES", 10 * tick_samples(1e5))
    air = real_time_air.RealTimeAir(f"ipc://{tmp_path}/air", lambda _: np.copy, Medium(1e5))
    context, tick = zmq.Context(), tick_samples(1e5)
    talker, listener = (context.socket(zmq.REQ) for _ in range(2))

    def exchange(radio, samples=()):
        radio.send(TickRequest(np.array(samples, np.complex64)).pack())
        while not radio.poll(0):
            air.step()
        answer, note = radio.recv_multipart()
        assert note == REAL_TIME
        return unpack_answer(answer)[1]

    with contextlib.closing(air):
        for radio in talker, listener:
            radio.connect(air.address)
            exchange(radio)
        for level in range(1, 41):
            exchange(talker, [level] * tick)
        levels = [exchange(listener).real.max() for _ in range(25)]
    context.destroy(linger=0)
    assert air.lost_samples >= 20 * tick
    assert levels[0] > 15 and 40 in levels
    assert set(np.diff(levels[: levels.index(40) + 1])[-8:]) == {1}  # the burst has no hole


def test_air_knows_when_it_runs_slow(tmp_path, monkeypatch):
    def slow_path(samples):
        time.sleep(0.05)
        return samples

    monkeypatch.setattr("gnuradio.rateless.radio.air._PACE_S", 0.2)
    air, context = Air(f"ipc://{tmp_path}/air", lambda _: slow_path, Medium(1e5)), zmq.Context()
    radio = context.socket(zmq.REQ)
    radio.connect(air.address)
    with contextlib.closing(air):
        while air.share_of_real_time is None:
            radio.send(TickRequest(np.zeros(0, np.complex64)).pack())
            while not radio.poll(20):
                air.step()
            radio.recv()
    context.destroy(linger=0)
    assert air.share_of_real_time < 0.11
