"""The link faults of release 0.2.0, each as a patch that puts it back."""

import statistics
from types import SimpleNamespace

from gnuradio.rateless.link.arq.pdu_sender import PduSender
from gnuradio.rateless.link.arq.retry_timer import RetryTimer
from gnuradio.rateless.link.arq.send_window import SendWindow
from gnuradio.rateless.link.arq.timed_sender import TimedSender
from gnuradio.rateless.link.rate import channel_forecast, tuning
from gnuradio.rateless.link.session.broadcast import BroadcastListener
from gnuradio.rateless.link.session.forms import FormChooser
from gnuradio.rateless.link.session.lifetime import Lifetime
from gnuradio.rateless.link.session.pairing import Pairing, PeerState


def _before(patch, owner, name, action):
    """Call `action` with the method's arguments, and then the method."""
    method = getattr(owner, name)

    def patched(*arguments, **named):
        action(*arguments, **named)
        return method(*arguments, **named)

    patch.setattr(owner, name, patched)


def back_off_overflows(patch):
    _before(patch, RetryTimer, "wait", lambda timer, now: 1.6**timer.retries)


def visitor_loses_a_pdu(patch):
    patch.setattr(PduSender, "note_new_pairing", lambda sender: None)


def session_ends_within_a_pdu(patch):
    never = property(lambda window: False, lambda window, value: None)
    patch.setattr(SendWindow, "_is_within_pdu", never, raising=False)
    supply = PduSender._supply

    def full_messages(sender):
        sequence, sender._window.sequence = sender._window.sequence, 0
        message = supply(sender)
        sender._window.sequence = sequence
        return message

    patch.setattr(PduSender, "_supply", full_messages)


def overload_sends_stale_pdus(patch):
    patch.setattr(tuning, "FRESH_SHARE", tuning.OVERLOAD_SHARE)
    patch.setattr(PduSender, "_message_bytes", lambda sender: sender._config.code.payload_bytes)


def echoes_count_for_only_10_s(patch):
    def forget(pairing, control, now, duration):
        pairing._unechoed = {n: b for n, b in pairing._unechoed.items() if now - b.left_at < 10}

    _before(patch, Pairing, "hear", forget)


def fall_is_met_with_small_steps(patch):
    """The forecast takes the fall for a fade that will pass, and the oldest message waits."""
    unpadded = SimpleNamespace(median=lambda changes: statistics.median(changes[2:]))
    patch.setattr(channel_forecast, "statistics", unpadded)
    set_pace = SendWindow.set_pace

    def unhurried(window, pace):
        set_pace(window, pace._replace(hurries_oldest=False))

    patch.setattr(SendWindow, "set_pace", unhurried)


def retries_slow_down_quickly(patch):
    patch.setattr(tuning, "BACKOFF", 0.6)


def second_caller_is_accepted(patch):
    reply_due, completes = Pairing.reply_due, Pairing._completes_pairing

    def as_if_free(method):
        def patched(pairing, *arguments):
            pairing.state = lambda now: PeerState.LOST
            result = method(pairing, *arguments)
            del pairing.state
            return result

        return patched

    patch.setattr(Pairing, "reply_due", as_if_free(reply_due))
    patch.setattr(Pairing, "_completes_pairing", as_if_free(completes))


def lost_openings_go_unnoticed(patch):
    patch.setattr(FormChooser, "note_answer", lambda chooser, answer: None)


def every_answer_counts_as_progress(patch):
    _before(patch, Lifetime, "hear", lambda lifetime, control, now: lifetime.note_acknowledged(now))


def bare_sender_never_backs_off(patch):
    patch.setattr(
        TimedSender, "_wait_from", lambda sender, now: sender._timer.start(now, now + 0.3)
    )


def bare_sender_is_ignored_in_silence(patch):
    patch.setattr(BroadcastListener, "_awaits_feedback", lambda listener, header: False)


#: Each with a few of the seeds that find it, and what they then say.
FAULTS = {
    back_off_overflows: ((22, 46), "OverflowError"),
    visitor_loses_a_pdu: ((1, 3, 14), "counted as delivered, and never came out"),
    session_ends_within_a_pdu: ((28, 3, 1), "counted as delivered, and never came out"),
    overload_sends_stale_pdus: ((352, 232, 496), "what an overload delivers"),
    echoes_count_for_only_10_s: ((21, 117), "a slow link loses PDUs"),
    fall_is_met_with_small_steps: ((209, 641, 1073, 1097), "seconds to a PDU after a fall"),
    retries_slow_down_quickly: ((18, 42), "what openings deliver"),
    second_caller_is_accepted: ((43, 19), "seconds beside a hidden station"),
    lost_openings_go_unnoticed: ((44, 68), "seconds with starts lost"),
    every_answer_counts_as_progress: ((46, 70), "seconds to a time-out despite answers"),
    bare_sender_never_backs_off: ((23,), "probes a second"),
    bare_sender_is_ignored_in_silence: ((23,), "does not say that it hears a bare sender"),
}
