"""A connection with its modem and its decoders: samples and PDUs in, bursts and events out.

The callers' threads demodulate and modulate, and a pool decodes. The lock guards only the
connection, and is never held over a sample, a symbol or a call to the listener.
"""

import contextlib
import dataclasses
import functools
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

from .._link import BurstReader, BurstWriter, HeardBurst, Run
from ..link.arq.received_message import known_codes
from ..link.config import LinkConfig
from ..link.connection import MAX_BACKLOG_SYMBOLS, Connection, Job, LinkState, Outcome
from ..link.events import Event, ModemStatus
from ..link.session.broadcast import BroadcastJob
from ..link.wire.burst import IncomingBurst, OutgoingBurst
from ..link.wire.control import Step
from ..support.signals import Samples
from .broadcast_decoder import BroadcastDecoder
from .clock import SampleClock
from .decoder_pool import DecoderPool
from .decoding import JobDecoder
from .encoding import encode
from .input_watch import InputWatch

# No burst is planned while this many samples wait for the modulator.
_MAX_PLANNED_SAMPLES = 1 << 15
# When all that was due has been done, the modulator does not ask again for this long.
_SETTLED_S = 0.001
# A source that can wait, such as a file, must not outrun the decoders. One that cannot then loses
# samples, and a few long gaps spoil fewer messages than many short ones.
_WAIT_FROM_SYMBOLS, _WAIT_UNTIL_SYMBOLS = 3 * MAX_BACKLOG_SYMBOLS // 4, MAX_BACKLOG_SYMBOLS // 4
# From this sample rate, looking for weak bursts takes much of a core. So after a burst that was
# meant for us and this strong, none is looked for during this time.
_COSTLY_SAMPLE_RATE, _STRONG_SNR_DB, _STRONG_S = 4e6, 6.0, 0.05
# From this one, bursts of the first step would swamp any computer before it could say so.
_FAST_START_SAMPLE_RATE = 10e6
# That equalise bursts side by side. With under three cores, the decoders need the rest anyway.
_MOST_WORKERS = 4


class Station:
    """Any thread may call it, but only one at a time `hear`, and only one `next_burst`.

    `listener` is given each event, in order and one at a time. `on_burst_due` is called when
    `next_burst` has something, and `on_failure` with an exception from a decoder's thread.
    A station that is `in_step` returns from `hear` only when it has decoded all that it heard, so
    that a simulated air can wait for it.
    """

    def __init__(
        self,
        config: LinkConfig,
        clock: SampleClock,
        listener: Callable[[Event], None],
        in_step: bool = False,
    ) -> None:
        self.on_burst_due: Callable[[], None] = lambda: None
        self.on_failure: Callable[[Exception], None] = lambda error: None
        self.decoder = JobDecoder()
        self._pool, self._threads = DecoderPool(config.threads), config.threads
        self._clock, self._listener, self._in_step = clock, listener, in_step
        self._stays_in_step = in_step
        self._input = InputWatch(config.sample_rate)
        is_costly = config.sample_rate >= _COSTLY_SAMPLE_RATE
        self._strong_samples = int(min(_STRONG_S * config.sample_rate, 1e9)) if is_costly else 0
        if not (in_step or config.listen_only) and config.sample_rate >= _FAST_START_SAMPLE_RATE:
            config = dataclasses.replace(config, first_step=Step.SINGLE_PASS)
        self._connection = Connection(config)
        workers = 0 if in_step or config.threads < 3 else min(config.threads // 2, _MOST_WORKERS)
        #: Whoever pushes samples into it passes on what it gives to `take_heard`.
        self.reader = BurstReader(config.link_id, self._connection.state(0.0).station, workers)
        self._writer = BurstWriter(config.link_id)
        self._broadcasts = BroadcastDecoder(known_codes(config.code))
        self._lock = threading.Condition(threading.Lock())
        self._planned: deque[OutgoingBurst] = deque()
        self._events: deque[Event] = deque()
        self._jobs: deque[Job] = deque()  # for the caller of `hear`, if it is in step
        self._running_jobs = 0
        self._settled_at = -math.inf  # when all that was due had been done
        self._publishing = threading.Lock()

    def send(self, pdu: bytes, essential: bool = False) -> bool:
        """Whether the queue had room."""
        with self._changing(plans=False) as (connection, now):
            was_idle = not connection.has_unsent
            has_room = connection.send(pdu, now, essential)
        if was_idle:
            self.on_burst_due()
        return has_room

    def open(self, expects_pdus: bool) -> None:
        with self._changing(plans=False) as (connection, _):
            connection.open(expects_pdus)

    def close(self) -> None:
        with self._changing() as (connection, _):
            connection.close()

    def pause(self, is_paused: bool) -> None:
        with self._changing(plans=False) as (connection, now):
            connection.pause(is_paused, now)

    def expect_progress(self, within: float, broadcasts_count: bool = False) -> None:
        with self._changing(plans=False) as (connection, now):
            connection.expect_progress(now, within, broadcasts_count)

    def state(self) -> LinkState:
        with self._lock:
            return self._connection.state(self._clock.now())

    def restart_clock(self) -> None:
        with self._lock:
            self._clock.restart()
            self._input.restart()

    def leave_step(self) -> None:
        """The source of samples has turned out not to wait."""
        self._stays_in_step = False

    def hear(self, samples: Samples) -> None:
        self.take_heard(self.reader.push(samples), len(samples))

    def take_heard(self, found: Sequence[HeardBurst | dict[str, Any]], samples: int) -> None:
        """The reader found these in so many samples."""
        self._in_step = self._stays_in_step  # here, no job is waiting for this thread
        if not self._in_step:
            self._input.note_heard(samples)
        heard = [(each, _describe(each)) for each in found if isinstance(each, HeardBurst)]
        with self._changing(plans=not self._in_step, samples_heard=samples) as (connection, now):
            self._events += (ModemStatus(each) for each in found if isinstance(each, dict))
            connection.sense(self.reader.in_burst(), now)
            for burst, description in heard:
                if connection.hear(description, now):
                    self._events.append(ModemStatus(burst.status))
                    is_strong = burst.snr_db > _STRONG_SNR_DB
                    self.reader.expect_strong_bursts(self._strong_samples if is_strong else 0)
        self._catch_up()

    def hear_burst(self, burst: IncomingBurst) -> None:
        """In place of `hear`, for a burst that has been demodulated already."""
        with self._changing(plans=not self._in_step) as (connection, now):
            connection.hear(burst, now)
        self._catch_up()

    def poll(self) -> None:
        """Do whatever has fallen due."""
        with self._changing():
            pass

    def next_burst(self) -> Samples | None:
        """Call it whenever the radio could take one, and every few milliseconds."""
        if not self._planned and self._is_worth_polling():
            self.poll()
        if not self._planned:
            return None
        burst = self._planned[0]
        for run in burst.runs:
            self._writer.add(encode(run))
        samples = self._writer.take(burst.control, burst.advice)
        with self._lock:
            self._planned.popleft()
        return samples

    def stop_decoding(self) -> None:
        """Decode what has been heard, and end the threads. They start again when needed."""
        self._wait_for_decoders(0)
        self._pool.close()

    @contextlib.contextmanager
    def _changing(
        self, plans: bool = True, samples_heard: int = 0
    ) -> Iterator[tuple[Connection, float]]:
        """Lend out the connection, and afterwards pass on all that it has to give."""
        with self._lock:
            if samples_heard:
                self._clock.advance(samples_heard)
            connection, now, planned = self._connection, self._clock.now(), len(self._planned)
            yield connection, now
            while job := connection.next_job(now):
                self._start(job)
            if plans:
                connection.handle_timer(now)
            while plans and self._has_room_to_plan() and (burst := connection.next_burst(now)):
                self._planned.append(burst)
            self._settled_at = now if plans and self._has_room_to_plan() else -math.inf
            while event := connection.next_event():
                self._events.append(event)
            has_new_burst = len(self._planned) > planned
        if has_new_burst:
            self.on_burst_due()
        self._publish()

    def _catch_up(self) -> None:
        while self._jobs:
            self._run(self._jobs.popleft())
        if self._in_step:
            self._wait_for_decoders(0)
            self.poll()
        elif self._connection.backlog_symbols > _WAIT_FROM_SYMBOLS:
            self._input.restart()  # or they would give way to the thread that waits for them
            self._wait_for_decoders(_WAIT_UNTIL_SYMBOLS)

    def _is_worth_polling(self) -> bool:
        with self._lock:
            return self._clock.now() > self._settled_at + (0.0 if self._in_step else _SETTLED_S)

    def _has_room_to_plan(self) -> bool:
        return sum(burst.form.samples for burst in self._planned) < _MAX_PLANNED_SAMPLES

    def _publish(self) -> None:
        # A thread that is publishing takes these too. It may be this one, within the listener.
        while self._events and self._publishing.acquire(blocking=False):
            try:
                while self._events:
                    self._listener(self._events.popleft())
            finally:
                self._publishing.release()

    def _start(self, job: Job) -> None:
        self._running_jobs += 1
        if self._in_step and self._threads == 1:
            self._jobs.append(job)
        else:
            self._pool.submit(job.run.header.message, functools.partial(self._run_in_pool, job))

    def _run_in_pool(self, job: Job) -> None:
        try:
            self._input.give_way()
            self._run(job)
        except Exception as error:
            self.on_failure(error)

    def _run(self, job: Job) -> None:
        try:
            outcome: Outcome
            if isinstance(job, BroadcastJob):
                outcome = self._broadcasts.take(cast(Run, job.run), job.is_behind)
            else:
                outcome = self.decoder(job)
            with self._changing(plans=not self._in_step) as (connection, now):
                self._events += self.decoder.take_view()
                connection.finish(job, outcome, now)
        finally:
            with self._lock:
                self._running_jobs -= 1
                self._lock.notify_all()

    def _wait_for_decoders(self, backlog_symbols: int) -> None:
        def has_caught_up() -> bool:
            is_short = self._connection.backlog_symbols < backlog_symbols
            return is_short or self._running_jobs == len(self._jobs)

        with self._lock:
            self._lock.wait_for(has_caught_up)


def _describe(burst: HeardBurst) -> IncomingBurst:
    return IncomingBurst(burst.control, burst.take_runs(), burst.snr_db, burst.advice)
