"""What a station says next, and when."""

import math
import random
from typing import NamedTuple

from ..arq.pdu_sender import Payload, PduSender
from ..arq.receiver import MessageReceiver
from ..config import LinkConfig
from ..rate import tuning
from ..rate.ladder import Ladder
from ..wire.burst import SAFE_FORM, IncomingBurst, OutgoingBurst, with_safe_opening
from ..wire.control import Control, Role, Step
from .forms import FormChooser
from .gaps import Gaps
from .lifetime import Lifetime
from .pairing import BurstKind, Pairing, PeerState, SentBurst
from .turns import Turns, TurnState


class AirTime(NamedTuple):
    """What a station has put on the air, by its own clock."""

    first_at: float = math.inf
    busy_until: float = -math.inf
    samples: int = 0
    bursts: int = 0


class Transmitter:
    """In order: a reply to a caller, data, a retry, and a bare answer. It also takes the turns."""

    def __init__(
        self,
        config: LinkConfig,
        rng: random.Random,
        pairing: Pairing,
        lifetime: Lifetime,
        sender: PduSender,
        receiver: MessageReceiver,
        ladder: Ladder,
    ) -> None:
        self.air_time = AirTime()
        self._config, self._pairing, self._lifetime = config, pairing, lifetime
        self._sender, self._receiver, self._ladder = sender, receiver, ladder
        self._gaps = Gaps()
        self._answer_at = -math.inf  # the earliest for a burst that only answers
        self._turns = Turns(config, rng) if config.take_turns else None
        self._forms = FormChooser()
        self._heard_advice, self._heard_snr_db = SAFE_FORM, 0.0

    @property
    def turn_s(self) -> float | None:
        """The length of a full turn; None on two frequencies."""
        return self._turns.length(self._round_trip) if self._turns else None

    def timers(self) -> list[float]:
        ready_at = self.air_time.busy_until - tuning.LEAD_S
        return [
            ready_at,
            self.air_time.busy_until,
            self._gaps.ends_at,
            self._answer_at,
            self._turns.free_at if self._turns else math.inf,
        ]

    def sense(self, has_carrier: bool, now: float) -> None:
        if self._turns:
            self._turns.sense(has_carrier, now)

    def hear(self, burst: IncomingBurst, control: Control, kind: BurstKind, now: float) -> None:
        """A burst from the peer, or from a caller that will be answered."""
        self._heard_advice, self._heard_snr_db = burst.advice, burst.snr_db
        if kind != BurstKind.CALL:
            self._forms.hear(control)
            self._gaps.air_share = control.load.air_share
        if kind == BurstKind.ANSWER and self._pairing.answer:
            self._forms.note_answer(self._pairing.answer)
        if self._turns:
            self._turns.hear(control, bool(burst.runs), kind == BurstKind.ANSWER, now)

    def next_burst(self, now: float, is_decoding: bool) -> OutgoingBurst | None:
        if now < self.air_time.busy_until - tuning.LEAD_S:
            return None
        turns = self._turns
        if turns is None:
            return self._choose_burst(now)
        # One answer has to cover the whole of the peer's turn.
        if not turns.may_speak(now) or (is_decoding and turns.state != TurnState.OURS):
            return None
        burst = self._beacon(now) if turns.is_leading_in(now) else self._choose_burst(now)
        if burst is None and not self._pairing.delays_reply(now):
            turns.pass_turn()
        return burst

    @property
    def _round_trip(self) -> float:
        return self._pairing.timer.round_trip or 0.0

    def _choose_burst(self, now: float) -> OutgoingBurst | None:
        pairing, payload = self._pairing, Payload()
        if reply := pairing.reply_due(now):
            return self._send(reply, payload, now)
        is_in_gap = self._turns is None and now < self._gaps.ends_at
        if self._may_send_data(now) and not is_in_gap:
            self._sender.fill(payload)
        if payload.runs:
            more = payload.is_full and self._turn_goes_on(now)
            return self._send(pairing.to_peer(now, asks=not more, more=more), payload, now)
        is_resting = is_in_gap and not pairing.timer.is_waiting
        if now >= pairing.timer.due_at and self._wants_answer(now) and not is_resting:
            return self._retry(payload, now)
        must_hand_over = self._turns is not None and self._turns.state == TurnState.OURS
        if (pairing.owes_answer and now >= self._answer_at) or (must_hand_over and pairing.peer):
            asks = must_hand_over and not self._sender.idle
            return self._send(pairing.to_peer(now, asks), payload, now)
        return None

    def _may_send_data(self, now: float) -> bool:
        """Data stops when an answer is overdue."""
        if self._sender.idle or self._pairing.state(now) != PeerState.LINKED:
            return False
        timer = self._pairing.timer
        if self._turns:
            return not timer.is_waiting or self._turns.state in (TurnState.OFFERED, TurnState.OURS)
        return now < timer.waiting_since + timer.rto + 2 * self._config.burst_s

    def _turn_goes_on(self, now: float) -> bool:
        ends_at = max(now, self.air_time.busy_until) + self._config.burst_s
        longest = self._gaps.longest_turn
        return self._turns is not None and self._turns.has_time(ends_at, self._round_trip, longest)

    def _wants_answer(self, now: float) -> bool:
        if not self._sender.idle:
            return True
        pairing = self._pairing
        must_poll = pairing.peer_alive_at < self._lifetime.poll_at <= now
        return pairing.state(now) == PeerState.LINKED and (must_poll or pairing.is_challenged)

    def _retry(self, payload: Payload, now: float) -> OutgoingBurst:
        pairing = self._pairing
        if pairing.timer.is_waiting:
            pairing.timer.retries += 1
        elif pairing.state(now) == PeerState.LINKED:
            self._sender.add_probe(payload)
        return self._send(pairing.to_peer(now, asks=True), payload, now)

    def _beacon(self, now: float) -> OutgoingBurst | None:
        """An empty burst ahead of an answer, if there is to be one."""
        pairing = self._pairing
        control = pairing.reply_due(now)
        if control is None or control.role != Role.ACCEPT:
            has_data = pairing.peer is not None and not self._sender.idle
            if not (pairing.owes_answer or has_data):
                return None
            control = pairing.to_peer(now, asks=False)
        return self._send(control._replace(asks=False, more=True), Payload(), now, is_beacon=True)

    def _send(
        self, control: Control, payload: Payload, now: float, is_beacon: bool = False
    ) -> OutgoingBurst:
        air = self.air_time
        starts_at, is_opening = max(now, air.busy_until), now >= air.busy_until
        control = self._complete(control, starts_at)
        is_advised = control.role == Role.PEER and not (control.retries or is_beacon)
        advice = self._forms.choose(is_opening) if is_advised else SAFE_FORM
        data = control.pack()
        form = payload.plan.form(len(data), advice)
        ends_at = starts_at + form.samples / self._config.sample_rate
        first_at = min(air.first_at, starts_at)
        self.air_time = AirTime(first_at, ends_at, air.samples + form.samples, air.bursts + 1)
        is_sparing = self._turns is None and control.load.step > Step.OWN_CODE
        self._answer_at = now + (tuning.SPARING_ANSWER_S if is_sparing else 0.0)
        if payload.runs:
            self._gaps.note_sent(ends_at - starts_at, now)

        is_fast_opening = is_opening and advice != with_safe_opening(advice)
        sent = SentBurst(
            control._replace(feedback=None), ends_at, self._sender.position, is_fast_opening
        )
        overdue_at = self._pairing.note_sent(sent, is_beacon)
        if self._turns and control.role != Role.REFUSE:
            self._turns.note_sent(control, starts_at, overdue_at, is_beacon)
        return OutgoingBurst(data, payload.runs, advice, form, starts_at)

    def _complete(self, control: Control, starts_at: float) -> Control:
        """Add what every burst says of the station's own state."""
        pairing, feedback = self._pairing, None
        is_reply = control.role in (Role.ACCEPT, Role.REFUSE)
        if pairing.peer and not is_reply and (feedback := self._receiver.feedback(pairing.peer)):
            # The echo says what has been heard, and the source which station's session it is.
            feedback = feedback._replace(session=feedback.session % 256, heard=0)
        return control._replace(
            serial=pairing.next_serial(),
            paused=self._lifetime.is_paused,
            intent=self._lifetime.intent,
            retries=0 if is_reply else pairing.timer.retries,
            advice=self._heard_advice,
            snr_db=self._heard_snr_db,
            service=self._config.service,
            delays=self._turns.delays(starts_at) if self._turns else None,
            feedback=feedback,
            load=self._ladder.load,
        )
