"""One end of a two-way link: PDUs and samples in, PDUs and bursts out. It is handed the time."""

import math
import random
from dataclasses import dataclass

from .._link import BurstReader, BurstWriter, HeardBurst
from ..codec.code import Code, profile_names
from ..support.signals import Samples
from .control import ANYONE, KIND, Control
from .feedback import Feedback
from .packet import Run
from .packing import QueuedPdu
from .pairing import BurstKind, Pairing
from .pdu_receiver import Host, PduReceiver
from .pdu_sender import PduSender
from .turns import Turns

DEFAULT_QUEUE_BYTES = 4 << 20
DEFAULT_PATIENCE_S = 60.0

_SAMPLES_PER_SYMBOL = 1.4  # about, with the modem's overheads
_SHORT_BURST_SAMPLES = 6000
_BURST_S, _LIVE_BURST_S = 0.1, 0.04
_BURST_SYMBOLS = range(24_000, 120_000)  # fewer would be mostly header
_LEAD_S = 0.03  # how far ahead of the air bursts are made
_ROUND_TRIPS_IN_WINDOW = 8
_LONGEST_WAIT_S = 1.0
_ADVICE_LASTS_S = 60.0
_UNTRIED_CAUTION = 1.3
_OVERHEARD_SILENCE_S = 1.0


@dataclass(frozen=True)
class StationSettings:
    """`transceiver` describes most of these."""

    code: Code
    sample_rate: float = 1e6
    link_id: int = 0
    take_turns: bool = False
    deadline: float | None = None
    queue_bytes: int = DEFAULT_QUEUE_BYTES
    timeout: float = DEFAULT_PATIENCE_S
    threads: int = 1
    #: Keep the queue as short as this, and the bursts short too.
    queue_seconds: float | None = None
    #: Only listen, as to a recording, and follow whichever station sends data.
    mute: bool = False
    seed: int | None = None


@dataclass
class AirTime:
    """What a station has put on the air, by its own clock."""

    first_at: float | None = None
    busy_until: float = 0.0
    samples: int = 0
    bursts: int = 0
    capacity_sum: float = 0.0  # of the peer's reports, in bits a symbol
    reports: int = 0

    def so_far(self, now: float) -> tuple[float, float | None]:
        """The seconds since the first sample, and the mean capacity at which the peer heard us."""
        seconds = 0.0 if self.first_at is None else now - self.first_at
        return seconds, self.capacity_sum / self.reports if self.reports else None


class Station:
    def __init__(self, settings: StationSettings, host: Host) -> None:
        self.settings = settings
        self.air_time = AirTime()
        #: Whether the peer may yet be given something to send.
        self.peer_is_open = self._is_open = False
        #: When the peer last wanted an answer, and so might want it again.
        self.asked_at = -math.inf
        #: When the link last moved data on, in either direction.
        self.progress_at = 0.0
        self._host = host

        rng = random.SystemRandom() if settings.seed is None else random.Random(settings.seed)
        self._symbol_rate = settings.sample_rate / _SAMPLES_PER_SYMBOL
        self._burst_symbols = self._choose_burst_symbols()
        self._burst_s = self._burst_symbols / self._symbol_rate
        slot = _SHORT_BURST_SAMPLES / settings.sample_rate
        longest_wait = min(_LONGEST_WAIT_S, (settings.deadline or math.inf) / 2)
        self.pairing = Pairing(rng, slot, longest_wait, settings.take_turns)
        self._turns = Turns(rng, slot, self._burst_s) if settings.take_turns else None
        self._reader = BurstReader(settings.link_id, self.pairing.id)
        self._writer = BurstWriter(settings.link_id)
        self.sender = PduSender(
            settings.code, self.pairing.id, host.tell, settings.queue_bytes, settings.deadline
        )
        self.sender.queue_seconds = settings.queue_seconds
        codes = [settings.code, *map(Code.from_profile, profile_names())]
        self.receiver = PduReceiver(codes, host, settings.threads)

        self._next_run: Run | None = None  # made, but left for the next burst
        self._last_sequence = -1
        self._asker = ANYONE
        self._heard = 0, 0.0  # the advice and the SNR that we report
        self._advice, self._advised_at = 0, 0.0
        self._waiting_since = 0.0
        self._overheard = ANYONE

    def send(self, pdu: bytes, now: float, essential: bool = False) -> bool:
        """Whether the queue had room."""
        if self.sender.idle:
            self._waiting_since = now
        return self.sender.put(QueuedPdu(pdu, now, essential))

    def hear(self, samples: Samples, now: float) -> None:
        """Take the samples that end at `now`."""
        for event in self._reader.push(samples):
            if isinstance(event, dict):
                self._host.tell(event)
            else:
                self._hear_burst(event, now)
        if self._turns:
            self._turns.sense(self._reader.in_burst(), now)

    def speak(self, now: float) -> Samples | None:
        """The next burst, if one is due. Call it whenever the radio could take one."""
        pairing, turns = self.pairing, self._turns
        self.sender.expire(now, pairing.round_trip.seconds or 0.0)
        if not self.sender.idle and now - self._waiting_since > self.settings.timeout:
            self.sender.give_up_all(f"no answer for {self.settings.timeout:g} s")
        if self.settings.mute or self.air_time.busy_until - now > _LEAD_S:
            return None
        if turns:
            turns.sense(self._reader.in_burst(), now)
            if not turns.may_speak(now):
                return None
            if turns.is_leading_in(now):
                return self._transmit(Control(pairing.id, self._asker, more=True), now)
        if caller := pairing.caller_due(now):
            name, busy = caller
            return self._transmit(Control(pairing.id, name, asks=not busy, busy=busy), now)
        burst = self._speak_to_peer(now)
        if turns and burst is None:
            turns.stay_silent()
        return burst

    def set_open(self, is_open: bool) -> None:
        """Say whether more PDUs may come. The peer is told, so that it knows when it may leave."""
        self.pairing.answer_due |= self._is_open and not is_open and self.pairing.peer is not None
        self._is_open = is_open

    def is_idle(self, now: float) -> bool:
        """Whether all is acknowledged, and nothing is owed or still on its way out."""
        owing = self.pairing.answer_due or now < self.air_time.busy_until
        return self.sender.idle and (self.settings.mute or not owing)

    def _choose_burst_symbols(self) -> int:
        settings = self.settings
        wanted = self._symbol_rate * (_LIVE_BURST_S if settings.queue_seconds else _BURST_S)
        symbols = min(max(wanted, _BURST_SYMBOLS.start), _BURST_SYMBOLS.stop)
        timely = self._symbol_rate * (settings.deadline or math.inf) / 8
        return int(min(symbols, max(timely, _BURST_SYMBOLS.start / 8)))

    def _hear_burst(self, burst: HeardBurst, now: float) -> None:
        runs, data = burst.take_runs(), burst.control
        quality = {"snr_db": burst.snr_db, "carrier_offset": burst.carrier_offset}
        if not data or data[0] != KIND:
            self._host.tell({"event": "burst", **quality})
            if runs and not self.pairing.is_linked(now):
                self.progress_at = now
                self.receiver.take_one_way(runs)
            return
        try:
            control = Control.unpack(data)
            if self.settings.mute:
                self._overhear(control.source, runs, now)
                self._host.tell({"event": "burst", **quality})
            elif self._hear_station(control, runs, now):
                self._heard = burst.advice, burst.snr_db
                self._host.tell({"event": "burst", **quality})
        except ValueError as error:
            self._host.refuse(error)

    def _overhear(self, source: int, runs: list[Run], now: float) -> None:
        is_free = self._overheard == ANYONE or now - self.progress_at > _OVERHEARD_SILENCE_S
        if runs and (source == self._overheard or is_free):
            self._overheard, self.progress_at = source, now
            self.receiver.take(source, runs)

    def _hear_station(self, control: Control, runs: list[Run], now: float) -> bool:
        """Whether the burst was meant for us."""
        pairing, turns = self.pairing, self._turns
        # On one frequency carrier sense covers the time that an answer lasts.
        duration = sum(run.symbols for run in runs) / self._symbol_rate if turns else 0.0
        echoed = pairing.echoed
        kind = pairing.hear(control, now, duration)
        if kind in (BurstKind.NEW_PEER, BurstKind.REFUSAL, BurstKind.OTHERS):
            self._host.tell({"event": kind.name.lower(), "station": control.source})
        if kind in (BurstKind.IGNORED, BurstKind.OTHERS):
            return False
        is_answer = pairing.echoed is not echoed
        if (control.delays is None) != (turns is None):
            self._host.tell({"event": "other_duplex"})
        if turns:
            self._asker = control.source
            turns.hear(control, bool(runs), is_answer, now)
        if kind in (BurstKind.NEWS, BurstKind.NEW_PEER):
            if turns and now > self.air_time.busy_until:
                pairing.settle_all()
            if kind == BurstKind.NEW_PEER:
                self.sender.note_new_peer()
            self.peer_is_open = control.is_open
            self.asked_at = now if control.asks or control.more else self.asked_at
            self._advice, self._advised_at = 0 if control.retries else control.advice, now
            if self.receiver.take(control.source, runs):
                self.progress_at = now
            self._take_feedback(control, is_answer, now)
        return True

    def _take_feedback(self, control: Control, is_answer: bool, now: float) -> None:
        window, echoed = self.sender.window, self.pairing.echoed
        assert echoed is not None
        capacity = math.log2(1 + 10 ** (control.snr_db / 10))
        if is_answer:
            self._waiting_since = now
            self.air_time.capacity_sum += capacity
            self.air_time.reports += 1
            if echoed.last_sequence > window.heard and control.feedback:
                self.progress_at = now
        feedback = control.feedback
        if feedback is None or feedback.session != window.session % 256:  # none of ours has arrived
            feedback = Feedback(0, 0, 0, 1.1 * capacity, capacity / _UNTRIED_CAUTION, {})
        heard = min(echoed.last_sequence, window.sequence - 1)
        try:
            window.take_feedback(feedback._replace(session=window.session, heard=heard))
        except ValueError as error:
            self._host.refuse(error)
        round_trip = self.pairing.round_trip.seconds or 0.0
        self.sender.speed = min(window.sure_rate, capacity) * self._symbol_rate / 10
        window.waiting_symbols = round_trip * self._symbol_rate
        if self._turns is None:
            # The next burst has been made by the time that this one is answered.
            seconds = _ROUND_TRIPS_IN_WINDOW * (round_trip + 2 * self._burst_s)
            window.symbol_limit = seconds * self._symbol_rate
        if self.settings.queue_seconds:
            # A message that needs a second round trip holds back the later ones. They then arrive
            # together, and TCP answers with as much at once.
            wait = self._turns.length(round_trip) / 2 if self._turns else 2 * round_trip
            self.sender.queue_seconds = max(self.settings.queue_seconds, wait)

    def _speak_to_peer(self, now: float) -> Samples | None:
        pairing, turns = self.pairing, self._turns
        linked, unanswered = pairing.is_linked(now), pairing.asked_at < math.inf
        overdue = now - pairing.asked_at > (
            0 if turns else pairing.round_trip.patience + 2 * self._burst_s
        )
        has_packets = linked and not overdue and self._fill_burst()
        wants_word = not self.sender.idle or (linked and pairing.is_challenged)
        prompts = not has_packets and wants_word and now >= pairing.retry_at
        promised = turns is not None and turns.is_mine
        if not (has_packets or prompts or promised or pairing.answer_due):
            return None
        if prompts and linked and not unanswered and (run := self.sender.window.probe(1)):
            self._add(run)  # it tells the receiver which messages were given up
        more = False
        if turns and has_packets:
            ends_at = max(now, self.air_time.busy_until) + self._burst_s
            if turns.has_time(ends_at, pairing.round_trip.seconds or 0.0):
                self._next_run = self._next_run or self.sender.window.next_run(self._burst_symbols)
                more = self._next_run is not None
        asks = (has_packets or prompts or promised) and not more
        addressed = pairing.peer is not None and (linked or pairing.answer_due)
        destination = pairing.peer if addressed and pairing.peer else ANYONE
        control = Control(pairing.id, destination, asks=asks, more=more)
        return self._transmit(control, now, is_retry=prompts and unanswered)

    def _fill_burst(self) -> bool:
        room = self._burst_symbols
        while room > 0 and (run := self._next_run or self.sender.window.next_run(room)):
            room -= run.symbols
            if not self._add(run):
                break
        return room < self._burst_symbols

    def _add(self, run: Run) -> bool:
        """Whether all of it fitted into the burst."""
        rest = self._next_run = self._writer.add(run)
        self._last_sequence = rest.header.sequence - 1 if rest else run.last_sequence
        return rest is None

    def _transmit(self, control: Control, now: float, is_retry: bool = False) -> Samples:
        pairing, air, window = self.pairing, self.air_time, self.receiver.window
        starts_at = max(now, air.busy_until)
        to_peer = control.destination == pairing.peer
        feedback = (
            window.feedback() if to_peer and (window.session or 0) >> 8 == pairing.peer else None
        )
        control = pairing.stamp(control, is_retry)._replace(
            is_open=self._is_open,
            advice=self._heard[0],
            snr_db=self._heard[1],
            delays=self._turns.delays(starts_at) if self._turns else None,
            feedback=feedback and feedback._replace(session=feedback.session % 256, heard=0),
        )
        is_advised = to_peer and not control.retries and now - self._advised_at < _ADVICE_LASTS_S
        samples = self._writer.take(control.pack(), self._advice if is_advised else 0)

        air.first_at = starts_at if air.first_at is None else air.first_at
        air.busy_until = starts_at + len(samples) / self.settings.sample_rate
        air.samples, air.bursts = air.samples + len(samples), air.bursts + 1
        overdue_at = pairing.note_sent(control, air.busy_until, self._last_sequence)
        if self._turns:
            self._turns.note_sent(control, starts_at, overdue_at)
        return samples
