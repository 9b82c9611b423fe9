"""A file through a whole flowgraph: source, sender, simulated channel, receiver and sink."""

import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO, cast

import pmt
from gnuradio import gr

from ..blocks.callback_sink import CallbackSink
from ..blocks.file_source import file_source
from ..blocks.pmts import Pmt, pdu_bytes
from ..blocks.receiver import receiver
from ..blocks.sender import sender
from ..blocks.simulated_channel import simulated_channel
from ..codec.code import Code
from ..support.errors import TransferError
from .driver import drive


@dataclass(frozen=True)
class LoopbackReport:
    """`efficiency` is against log2(1 + SNR). `channel_efficiency` is against the capacity of the
    blocks that got through, each at its own SNR, which differs only with loss or fading."""

    profile: str
    snr_db: float
    payload_bytes: int
    messages: int
    blocks_sent: float
    symbols_sent: int
    bits_per_symbol: float
    capacity: float
    efficiency: float
    channel_efficiency: float
    seconds: float


class _HashingReader:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.hash = hashlib.sha256()

    def read(self, count: int) -> bytes:
        data = self._file.read(count)
        self.hash.update(data)
        return data


class Loopback:
    """`channel`, `sending` and `receiving` are arguments for those three GNU Radio blocks."""

    def __init__(
        self,
        source: BinaryIO,
        write: Callable[[bytes], object],
        code: Code,
        snr_db: float,
        channel: dict[str, Any] | None = None,
        sending: dict[str, Any] | None = None,
        receiving: dict[str, Any] | None = None,
    ) -> None:
        self._code, self._snr_db, self._write = code, snr_db, write
        self._reader = _HashingReader(source)
        self._received = hashlib.sha256()
        self._bytes = self._messages = 0

        self._source = file_source(cast(BinaryIO, self._reader), code)
        self._sender = sender(code, **sending or {})
        self._channel = simulated_channel(snr_db, **channel or {})
        self._receiver = receiver(code, **receiving or {})
        self._graph = graph = gr.top_block("loopback")
        graph.msg_connect(self._source, "pdus", self._sender, "pdus")
        graph.connect(self._sender, self._channel, self._receiver)
        graph.msg_connect(self._receiver, "feedback", self._channel, "feedback")
        graph.msg_connect(self._channel, "feedback", self._sender, "feedback")
        graph.msg_connect(self._receiver, "pdus", CallbackSink(self._on_pdu), "in")

    def run(self, advance: Callable[[int], None] = lambda _: None) -> LoopbackReport:
        """Send the whole file, telling `advance` how many more bytes have arrived, or raise."""
        started, shown = time.monotonic(), 0

        def is_finished(ended: bool) -> bool:
            nonlocal shown
            before, shown = shown, self._bytes
            advance(shown - before)
            return ended

        try:
            drive(self._graph, is_finished)
        except TransferError as error:
            raise TransferError(str(error).replace(":", f" at {self._snr_db:g} dB:", 1)) from None
        finally:
            self._graph.disconnect_all()
        if self._received.digest() != self._reader.hash.digest():
            raise TransferError("what arrived differs from what was sent")
        return self._report(time.monotonic() - started)

    def _on_pdu(self, pdu: Pmt) -> None:
        data = pdu_bytes(pdu)
        self._write(data)
        self._received.update(data)
        self._bytes += len(data)
        self._messages += 1
        # The source gets its credit from here, so that a slow output holds back the whole link.
        self._source._post(pmt.intern("status"), pmt.PMT_T)

    def _report(self, seconds: float) -> LoopbackReport:
        bits, symbols = 8 * self._bytes, self._sender.symbols_sent()
        bits_per_symbol = bits / symbols if bits else 0.0
        capacity = math.log2(1 + 10 ** (self._snr_db / 10))
        return LoopbackReport(
            profile=self._code.name,
            snr_db=self._snr_db,
            payload_bytes=self._bytes,
            messages=self._messages,
            blocks_sent=symbols / self._code.block_symbols,
            symbols_sent=symbols,
            bits_per_symbol=bits_per_symbol,
            capacity=capacity,
            efficiency=bits_per_symbol / capacity,
            channel_efficiency=bits / self._channel.capacity_bits() if bits else 0.0,
            seconds=seconds,
        )
