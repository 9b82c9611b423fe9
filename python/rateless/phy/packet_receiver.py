"""A bare receiver: runs in, and messages and feedback out, with no modem and no pairing."""

import contextlib
import functools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from typing import cast

import numpy as np

from .._link import Run
from ..codec.code import Code
from ..codec.decoder import Decoder
from ..codec.encoder import Encoder
from ..link.arq.received_message import DecodeJob, DecodeOutcome
from ..link.arq.receiver import MessageReceiver
from ..link.events import Event
from ..link.session.chooser import SessionChooser
from ..link.wire.feedback import Feedback
from ..support.signals import power
from .decoder_pool import DecoderPool
from .decoding import JobDecoder
from .noise_estimator import NoiseEstimator

# An outcome, and the power that its payload leaves unexplained if the noise was a guess.
_Result = tuple[DecodeOutcome, float | None]


class PacketReceiver:
    """With one thread it decodes in the caller's. Only one thread may call it."""

    def __init__(self, codes: Sequence[Code], combiner: str | None, threads: int) -> None:
        for code in codes:
            Decoder(code, combiner=combiner)  # refuses a wrong combiner now, not on the air
        pool = DecoderPool(threads)
        self._pool = pool if threads > 1 else None
        self._events: deque[Event] = deque()
        self.receiver = MessageReceiver(codes, self._events, threads, segmented=False)
        self.decoder = JobDecoder(combiner)
        #: Whether the latest run came with a measured gain.
        self.knows_gain = False
        self._chooser = SessionChooser()
        self._noise = NoiseEstimator()
        self._running: deque[tuple[DecodeJob, Future[_Result]]] = deque()

    @property
    def is_decoding(self) -> bool:
        return bool(self._running)

    @property
    def is_holding(self) -> bool:
        """Whether a newcomer's runs wait for the present sender to stay silent."""
        return self._chooser.release_at < math.inf

    def take(self, runs: Iterable[Run], now: float, wait: bool = False) -> bool:
        """Whether there is news for the sender. With `wait`, it finishes at least one job."""
        finished = self.receiver.runs_finished
        admitted = [each for run in runs for each in self._chooser.admit(run, now)]
        for run in admitted + self._chooser.release(now):
            self.receiver.take(run)
        self._start_jobs()
        # No run is left waiting for a thread, so that a slow decoder holds back its input.
        while self._running and (wait or self.receiver.has_waiting or self._running[0][1].done()):
            self._finish_oldest()
            wait = False
        return self.receiver.runs_finished > finished

    def feedback(self) -> Feedback | None:
        return self.receiver.feedback()

    def events(self) -> Iterator[Event]:
        yield from self.decoder.take_view()
        while self._events:
            yield self._events.popleft()

    def close(self) -> None:
        """Finish every job and end the threads. They start again with the next job."""
        while self._running:
            self._finish_oldest()
        if self._pool:
            self._pool.close()

    def _start_jobs(self) -> None:
        while job := self.receiver.next_job():
            run = cast(Run, job.run)
            self.knows_gain = run.has_noise_var
            if is_guessed := not run.has_noise_var:
                with contextlib.suppress(ValueError):  # the decoder refuses NaN, and says so
                    run.set_noise_var(self._noise.estimate(run))
            decode = functools.partial(self._decode, job, is_guessed)
            if self._pool:
                self._running.append((job, self._pool.submit(run.header.message, decode)))
            else:
                self._finish(job, decode())

    def _decode(self, job: DecodeJob, is_guessed: bool) -> _Result:
        outcome = self.decoder(job)
        if not is_guessed or outcome.payload is None:
            return outcome, None
        packet = cast(Run, job.run).packets()[0]
        block = Encoder(job.slot.code, outcome.payload).block(packet.header.block, packet.weights)
        sent = block[packet.header.offset :][: len(packet.symbols)]
        return outcome, power(packet.symbols - np.complex64(packet.gain) * sent)

    def _finish_oldest(self) -> None:
        job, future = self._running.popleft()
        self._finish(job, future.result())
        self._start_jobs()

    def _finish(self, job: DecodeJob, result: _Result) -> None:
        outcome, residual_power = result
        if residual_power is not None:
            self._noise.calibrate(residual_power)
        self.receiver.finish(job, outcome)
