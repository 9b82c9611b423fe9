"""What the GNU Radio blocks that decode a packet stream have in common."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._link import PacketReader
from ..codec.code import Code, CodeLike, as_code
from ..link.arq.received_message import known_codes
from ..link.events import Event, Gap, Malformed, MessageDecoded, MessageSpoilt
from ..phy.packet_receiver import PacketReceiver
from ..support.signals import Symbols
from .base import Block
from .pmts import make_pdu
from .reports import ReportPorts
from .scheduler import wait_briefly

_UNKNOWN_GAIN = (
    "messages do not decode, and the channel's gain may be unknown to the receiver: only "
    "`simulated_channel` tags it. If another block fades, rotates or scales the packets, put "
    "`burst_modulator` before it and `burst_demodulator` after it"
)


class _Unnamed(str):
    """A default that can be told from the same name given by the caller."""


#: A receiver that is given no code follows any profile, and expects this one first.
DEFAULT_CODE = _Unnamed("wide")


def _codes_to_follow(code: CodeLike | None) -> list[Code]:
    if code is None or isinstance(code, _Unnamed):
        return known_codes(Code.from_profile(str(DEFAULT_CODE)))
    return [as_code(code)]


class PacketInput(Block):
    """Decodes its input and answers on `feedback`. A subclass has `deliver` and `skip`."""

    def __init__(
        self,
        name: str,
        code: CodeLike | None,
        combiner: str | None,
        threads: int,
        out_sig: Sequence[Any] = (),
    ) -> None:
        self._receiver = PacketReceiver(_codes_to_follow(code), combiner, threads)
        super().__init__(name, [np.complex64], out_sig)
        self._reports = ReportPorts(self)
        self._feedback = self._add_output("feedback")
        self._reader, self._held_back = PacketReader(), 0
        self._has_decoded = self._has_warned = False

    def start(self) -> bool:
        self._reader, self._held_back = PacketReader(), 0  # a stop empties the buffers
        self._receiver.decoder.is_watched = self._reports.wants_layers
        return True

    def stop(self) -> bool:
        self._receiver.close()
        self._take_events()
        return True

    def deliver(self, decoded: MessageDecoded) -> None:
        raise NotImplementedError

    def skip(self, messages: range) -> None:
        raise NotImplementedError

    def _decode(self, symbols: Symbols) -> None:
        receiver, is_starved = self._receiver, len(symbols) == self._held_back
        runs, refusals = self._reader.read(self.gateway, symbols, self._held_back)
        for refusal in refusals:
            self.refuse(refusal)
        has_news = receiver.take(runs, time.monotonic(), wait=is_starved)
        self._take_events()
        if has_news and (feedback := receiver.feedback()):
            self.message_port_pub(self._feedback, make_pdu(feedback.pack()))
        elif is_starved and receiver.is_holding:
            wait_briefly()

    def _take_events(self) -> None:
        for event in self._receiver.events():
            if isinstance(event, MessageDecoded):
                self.deliver(event)
            elif isinstance(event, Gap):
                self.skip(event.messages)
            elif isinstance(event, Malformed):
                self.refuse(event.reason)
            self._warn_of_unknown_gain(event)
            self._reports.publish(event)

    def _warn_of_unknown_gain(self, event: Event) -> None:
        """With a wrong gain, a message fails however much of it comes."""
        self._has_decoded |= isinstance(event, MessageDecoded)
        is_spoilt = isinstance(event, MessageSpoilt)
        if self._receiver.knows_gain:
            is_suspect = is_spoilt and not self._has_decoded
        else:
            is_suspect = is_spoilt or isinstance(event, Gap)
        if is_suspect and not self._has_warned:
            self._has_warned = True
            self._log.warn(_UNKNOWN_GAIN)

    def _is_decoding(self) -> bool:
        return self._receiver.is_decoding or self._receiver.is_holding

    def _consume(self, count: int) -> None:
        # The scheduler calls a block without a stream output only while it has input. If `unlock`
        # drops this symbol, `stop` has finished the decoders' jobs, and held runs await the next.
        self._held_back = int(self._is_decoding())
        self.consume_each(count - self._held_back)
