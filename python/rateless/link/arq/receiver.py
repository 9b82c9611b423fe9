"""From runs that were heard to jobs for the decoders, and from their outcomes to deliveries.

Jobs may finish in any order. Their outcomes take effect in the order in which the runs came.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ...codec.code import Code
from ..events import Event, Malformed
from ..rate.forecast import NeedForecast, SinglePassForecast
from ..rate.requests import TRY_ONCE
from ..wire.control import Step
from ..wire.feedback import Feedback
from ..wire.packet import MAX_WINDOW, HeardRun
from .receive_window import ReceiveWindow
from .received_message import FAST_PROFILE, DecodeJob, DecodeOutcome, KnownCodes, ReceivedMessage

#: For the decoders. From two thirds of it, no new message is asked for.
MAX_MEMORY_BYTES = 150_000_000
REMEMBERED_SESSIONS = 64
# A thread can only start on the next message once all the runs of this one are handed out.
_JOBS_PER_THREAD = 8
_JOBS_WHEN_SHORT = 3


def run_cost(run: HeardRun) -> int:
    """The memory that a run takes, in symbols."""
    return run.symbols + 100 * len(run)


@dataclass(slots=True)
class _PendingRun:
    number: int  # of its message
    cost: int
    heard: int = -1
    message: ReceivedMessage | None = None
    job: DecodeJob | None = None
    outcome: DecodeOutcome | None = None


class MessageReceiver:
    """Follows the session of the latest run, and remembers what earlier ones delivered."""

    def __init__(
        self, codes: Sequence[Code], events: deque[Event], threads: int, segmented: bool
    ) -> None:
        #: How many runs have been taken, and how many of those have had their effect.
        self.runs_taken = self.runs_finished = 0
        #: The `run_cost` of the others.
        self.backlog = 0
        self._codes, self._default_code = KnownCodes(codes), codes[0]
        self._events, self._segmented = events, segmented
        self._most_jobs = 1 if threads == 1 else _JOBS_PER_THREAD * threads
        self._threads = threads
        self._forecast = NeedForecast()
        self._single_pass = SinglePassForecast(self._forecast.channel)
        self._fast_fingerprint = Code.from_profile(FAST_PROFILE).fingerprint
        self._step = Step.OWN_CODE
        self._window: ReceiveWindow | None = None
        self._suspended: dict[int, ReceiveWindow] = {}
        self._waiting: deque[HeardRun] = deque()
        self._pending: deque[_PendingRun] = deque()
        self._memory_limit = MAX_MEMORY_BYTES
        self._is_behind = self._is_paused = False

    @property
    def has_waiting(self) -> bool:
        """Whether some runs have yet to become jobs."""
        return bool(self._waiting)

    @property
    def busy_threads(self) -> int:
        """A message's number says which thread has its jobs."""
        return len({each.number % self._threads for each in self._pending if not each.outcome})

    def set_pace(self, step: Step, is_behind: bool) -> None:
        """While behind it saves time: it asks for no new message, and tries each run only once."""
        self._step, self._is_behind = step, is_behind
        self._single_pass.has_surplus = step == Step.SURPLUS

    def step_of(self, job: DecodeJob) -> Step:
        """The one that costs as much as this job."""
        return max(self._step, Step.SINGLE_PASS) if job.slot.is_single_pass else Step.OWN_CODE

    def set_paused(self, is_paused: bool) -> None:
        """While paused it opens no message."""
        self._is_paused = is_paused

    def lend_memory(self, size: int) -> None:
        """Make do with this much less, but at least a third, until told otherwise."""
        self._memory_limit = max(MAX_MEMORY_BYTES - size, MAX_MEMORY_BYTES // 3)
        if self._window:
            self._window.trim(self._memory_limit)

    def take(self, run: HeardRun) -> None:
        self._waiting.append(run)
        self.runs_taken += 1
        self.backlog += run_cost(run)

    def next_job(self) -> DecodeJob | None:
        # A job's memory is known only afterwards, so few may run once much is in use.
        is_tight = len(self._pending) >= _JOBS_WHEN_SHORT and self._is_short_of_memory()
        most_jobs = min(self._most_jobs, _JOBS_WHEN_SHORT) if is_tight else self._most_jobs
        while self._waiting and len(self._pending) < most_jobs:
            if self._pending and self._must_wait(self._waiting[0]):
                break
            run = self._waiting.popleft()
            self._pending.append(pending := _PendingRun(run.header.message, run_cost(run)))
            try:
                self._admit(run, pending)
            except ValueError as error:
                self._events.append(Malformed(str(error)))
            if pending.job:
                return pending.job
            pending.outcome = DecodeOutcome()
            self._apply_outcomes()
        return None

    def finish(self, job: DecodeJob, outcome: DecodeOutcome) -> int:
        """The size in symbols of the largest undecoded message that this brought further, or 0."""
        next(each for each in self._pending if each.job is job).outcome = outcome
        return self._apply_outcomes()

    def feedback(self, station: int | None = None) -> Feedback | None:
        """Of the present session. If a `station` is named, only if that is one of its sessions."""
        window = self._window
        if window is None or station not in (None, window.session >> 8):
            return None
        new_messages = None
        if self._is_paused:
            new_messages = 0
        elif self._is_behind or self._is_short_of_memory():
            new_messages = 1
        # Each small step costs an attempt, and holds up the messages of a quicker code.
        hurries = self._step > Step.OWN_CODE
        return window.feedback(self._default_code, new_messages, hurries)

    def _is_short_of_memory(self) -> bool:
        return self._window is not None and 3 * self._window.memory_bytes > 2 * self._memory_limit

    def _must_wait(self, run: HeardRun) -> bool:
        """What could drop messages waits until their jobs have had the chance to decode them."""
        window = self._window
        return window is None or window.session != run.header.session or window.may_skip(run.header)

    def _admit(self, run: HeardRun, pending: _PendingRun) -> None:
        header = run.header
        if not 0 <= header.message - header.oldest < MAX_WINDOW:
            raise ValueError(f"message {header.message} is outside the sender's own window")
        code = self._codes.of(header)
        window = self._window_for(run)
        heard = window.take_header(run)
        message = pending.message = window.message_for(run, code, may_open=not self._is_paused)
        pending.heard = heard
        if message:
            untried = TRY_ONCE if self._is_behind else message.planner.near_misses(run)
            pending.job = DecodeJob(message.slot, run, untried)

    def _forecast_for(self, fingerprint: int) -> NeedForecast:
        is_single_pass = self._step >= Step.SINGLE_PASS and fingerprint == self._fast_fingerprint
        return self._single_pass if is_single_pass else self._forecast

    def _window_for(self, run: HeardRun) -> ReceiveWindow:
        if self._window and self._window.session == run.header.session:
            return self._window
        resumed = self._suspended.pop(run.header.session, None)
        if self._window:
            self._window.suspend()
            self._suspended[self._window.session] = self._window
        if len(self._suspended) > REMEMBERED_SESSIONS:
            del self._suspended[next(iter(self._suspended))]
        self._window = resumed or ReceiveWindow(
            run.header, self._forecast_for, self._events, self._segmented
        )
        return self._window

    def _apply_outcomes(self) -> int:
        advanced = 0
        while self._pending and (outcome := self._pending[0].outcome) is not None:
            pending, window = self._pending.popleft(), self._window
            self.runs_finished += 1
            self.backlog -= pending.cost
            self._events += map(Malformed, outcome.refusals)
            if window:
                window.note_heard(pending.heard)
            if window and (message := pending.message):
                next_part = message.planner.ledger.next_part
                window.finish(pending.number, message, outcome)
                window.trim(self._memory_limit)
                if message.payload is None and message.planner.ledger.next_part > next_part:
                    advanced = max(advanced, message.symbols)
        return advanced
