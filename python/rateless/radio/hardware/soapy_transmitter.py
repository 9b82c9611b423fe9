"""Sends bursts through a Soapy device, and switches a half-duplex one once they have left."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from ..._soapy import Event, Output
from ...blocks.scheduler import report_failure
from ...support.signals import Samples
from ..rate_change import Widener
from ..settings import RadioError, RadioSettings
from ..streams import Bursts, SampleSink
from .backlog import Backlog
from .soapy import SoapyReceiver, SoapyWay
from .tuning import REPLUG, STALL_SECONDS, one_line

_POLL_SECONDS = 0.1
_STATUS_SECONDS = 0.002
# The least time to wait for another burst before the transmission is wound up.
_HOLD_SECONDS = 0.01
# With one buffer, how far ahead of the antenna the writing has to stay.
_CUSHION_SECONDS = 0.02
# The depth of a queue that can be set. It rides out a busy computer, but delays answers.
_QUEUE_SECONDS = {True: 0.25, False: 1.0}  # by whether answers are heard
# Allowed for the way to the antenna when the driver says nothing, and for its first word if it may.
_LATENCY_SECONDS = 0.1
_FIRST_REPORT_SECONDS = 1.0
# Zeros that end the last transmission, since drivers drop their queue when they stop.
_TAIL_SECONDS = 0.5
_TAIL_SAMPLES = 1 << 18
_MOST_PIECE_SAMPLES = 1 << 18


class _Piece(NamedTuple):
    samples: Samples
    ends_burst: bool
    inside_burst: bool  # whether more of its burst must follow


class SoapyTransmitter:
    """Writes from its own thread. `receiver` is paused while it sends, if one is given."""

    def __init__(
        self, way: SoapyWay, settings: RadioSettings, receiver: SoapyReceiver | None
    ) -> None:
        self.way = way
        self._block_id = -1
        self._receiver = receiver
        self._rate = way.tuned.rate
        self._widen = Widener(settings.sample_rate, self._rate, way.tuned.shift)
        self._piece_samples = max(1, int(_MOST_PIECE_SAMPLES * settings.sample_rate / self._rate))
        # One-way, nothing would repair a burst whose end a driver had held back.
        self._fills = settings.continuous or not settings.rx
        # Such a radio would go on sending its carrier between turns.
        self._stops = bool(receiver or (way.traits.buffers_in_flight and settings.shared_frequency))
        self._options = {}
        if way.traits.queue_option:
            option, unit = way.traits.queue_option
            wanted = _QUEUE_SECONDS[bool(settings.rx)] * self._rate / unit
            self._options[option] = str(max(4, round(wanted)))
        self._burst_left = 0
        self._pieces: queue.Queue[_Piece | Future[None]] = queue.Queue(maxsize=4)
        self._output: Output | None = None
        self._backlog = Backlog(self._rate)
        self._unreported = 0  # bursts of which the driver has not said that they left
        self._reports: bool | None = None  # whether it says so, once that is known
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def as_block(self) -> SampleSink:
        block = SampleSink(self._write, self._piece_samples)
        block.on_start = self._start
        self._block_id = block.unique_id()
        return block

    def _start(self) -> None:
        if self._thread:
            return
        if not self._stops and not self.way.traits.buffers_in_flight:
            self._begin()  # it can take seconds, to calibrate
        self._closing.clear()
        self._burst_left = 0
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """At once, whatever is still queued."""
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._thread = None

    def _write(self, samples: Samples, bursts: Bursts) -> bool:
        samples, bursts = self._widen(samples, bursts)
        ends = [self._burst_left, *(index + length for index, length in bursts)]
        self._burst_left = max(0, ends[-1] - len(samples))
        first = 0
        for end in ends:
            if first < end <= len(samples):
                self._put(_Piece(samples[first:end].copy(), not self._fills, False))
                first = end
        if first < len(samples):
            self._put(_Piece(samples[first:].copy(), False, self._burst_left > 0))
        return True

    def finish(self) -> None:
        """Return once all that was written has left the antenna."""
        done = Future[None]()
        self._put(done)
        while self._thread and self._thread.is_alive() and not done.done():
            self._thread.join(_STATUS_SECONDS)
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._error:
            raise self._error

    def _put(self, item: _Piece | Future[None]) -> None:
        while self._thread and self._thread.is_alive():
            with contextlib.suppress(queue.Full):
                return self._pieces.put(item, timeout=_POLL_SECONDS)
        return self._raise_failure()

    def _run(self) -> None:
        try:
            self._serve()
        except Exception as error:
            gone = isinstance(error, RuntimeError)
            text = f"{self.way.spec} has stopped taking samples ({one_line(error)}); {REPLUG}"
            self._error = RadioError(text) if gone else error
            report_failure(self._block_id, self._error)
        finally:
            self._end()

    def _serve(self) -> None:
        sending = inside_burst = unflushed = False
        while not self._closing.is_set():
            try:
                item = self._pieces.get(timeout=self._hold() if sending else _POLL_SECONDS)
            except queue.Empty:
                if sending and not inside_burst and self._spare_seconds() <= 0:
                    sending = self._idle()
                continue
            if isinstance(item, Future):
                if self._output and unflushed:
                    self._flush()
                sending = inside_burst = unflushed = False
                item.set_result(None)
            else:
                self._send(item.samples, item.ends_burst)
                sending, inside_burst, unflushed = True, item.inside_burst, True

    def _spare_seconds(self) -> float:
        """How long the radio can do without more samples."""
        assert self._output
        cushion = _CUSHION_SECONDS + self._output.mtu() / self._rate
        return self._backlog.seconds(time.monotonic()) - cushion

    def _hold(self) -> float:
        return min(max(_HOLD_SECONDS, self._spare_seconds()), _POLL_SECONDS)

    def _idle(self) -> bool:
        """No burst has come in time. Returns whether the transmission goes on."""
        if self._fills:
            self._send_zeros(int((2 * _HOLD_SECONDS - self._spare_seconds()) * self._rate))
            return True
        self._pad()
        if self._stops and self._wait_until_left(lambda: not self._pieces.empty()):
            self._switch_back()
        return False

    def _flush(self) -> None:
        if not (self.way.traits.buffers_in_flight or self._stops or self._reports):
            self._send_zeros(max(_TAIL_SAMPLES, int(_TAIL_SECONDS * self._rate)))
        self._pad()
        self._wait_until_left(lambda: False)
        if self._stops:
            self._switch_back()

    def _pad(self) -> None:
        """Some drivers ignore the end of a burst, and send only a buffer that is full."""
        assert self._output
        self._send(np.zeros(self._output.room(), np.complex64), ends_burst=True)

    def _send_zeros(self, count: int) -> None:
        for first in range(0, count, _MOST_PIECE_SAMPLES):
            zeros = np.zeros(min(_MOST_PIECE_SAMPLES, count - first), np.complex64)
            self._send(zeros, ends_burst=False)

    def _send(self, samples: Samples, ends_burst: bool) -> None:
        output = self._output or self._begin()
        stalled = 0.0
        while len(samples) and not self._closing.is_set():
            began = time.monotonic()
            count = output.write(samples, ends_burst)
            self._backlog.add(count, began)
            samples = samples[count:]
            if count:
                stalled = 0.0
                continue
            time.sleep(_STATUS_SECONDS)
            stalled += min(time.monotonic() - began, STALL_SECONDS / 4)
            if stalled > STALL_SECONDS:
                raise RuntimeError("TIMEOUT")
        if ends_burst:
            self._unreported += 1
            self._read_status()

    def _read_status(self) -> int:
        """Take in what the driver has to say. Returns how many underflows were among it."""
        assert self._output
        underflows = 0
        for _ in range(self._unreported + 1):
            event = self._output.next_event()
            if event == Event.burst_left:
                self._unreported, self._reports = max(0, self._unreported - 1), True
            elif event == Event.unsupported:
                self._reports = False
            underflows += event == Event.underflow
            if event in (Event.none, Event.unsupported):
                break
        return underflows

    def _wait_until_left(self, interrupted: Callable[[], bool]) -> bool:
        """Returns False if it was interrupted first."""
        assert self._output
        in_flight, underflows = self.way.traits.buffers_in_flight, 0
        began, overdue = time.monotonic(), 0.0
        while not (interrupted() or self._closing.wait(_STATUS_SECONDS)):
            underflows += self._read_status()
            now = time.monotonic()
            if self._backlog.seconds(now) < 0:
                overdue += min(now - began, _POLL_SECONDS)
            began = now
            if in_flight and underflows >= in_flight:
                # The last buffer has reached the radio, whose own memory is under a quarter of one.
                time.sleep(self._output.mtu() / 4 / self._rate)
                return True
            if not in_flight and self._has_left(overdue):
                return True
            if overdue > STALL_SECONDS:
                raise RuntimeError("its last samples never left")
        return False

    def _has_left(self, overdue: float) -> bool:
        if self._reports and not self._unreported:
            return True
        # A driver that reports some bursts may have merged or forgotten others.
        allowed = _LATENCY_SECONDS if self._reports is False else _FIRST_REPORT_SECONDS
        if overdue <= allowed:
            return False
        self._unreported, self._reports = 0, bool(self._reports)
        return True

    def _begin(self) -> Output:
        if self._receiver:
            self._receiver.pause()
        with self.way.activating():
            self._output = Output(self.way.port, self._options)
        self._backlog, self._unreported = Backlog(self._rate), 0
        return self._output

    def _end(self) -> None:
        if self._output:
            self.way.deactivate()
            self._output.close()
            self._output = None

    def _switch_back(self) -> None:
        self._end()
        if self._receiver:
            self._receiver.resume()
