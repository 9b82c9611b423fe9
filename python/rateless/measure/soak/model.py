"""Models of the modem and the decoder. `rateless bench soak-model` checks them."""

import math
import random
from collections.abc import Callable

from ..._modem import burst_modulator
from ...link.arq.received_message import DecodeJob, DecodeOutcome
from ...link.wire.packet import Message, PacketReport, PlannedRun, threshold_bits

#: A preamble is noticed after this many samples, if it is at least this strong.
DETECTION_SAMPLES, DETECTION_SNR = 2200, 0.1

# For each header rate: the SNR at which half of the headers are lost, the SNR from which it is
# advised, and how many samples its preamble can spare.
_HALF_LOST_DB = -8.45, -5.2, -1.2, 3.3
_ADVISED_DB = -math.inf, -1.0, 3.0, 7.5
_SPARE_SAMPLES = 1100, 100, 100, 100
_LOSS_SLOPE = 2.65  # of the log odds, in each dB
_SHORTEST_PREFIX_AND_FEW_PILOTS = 0b11100
_ESTIMATION_LOSS = 10 ** (-0.2 / 10)  # of SNR, from not knowing the channel
_LEAST_PACKET_SNR = 0.03

# A message's need, over `threshold_bits`. Its deviation is this over the root of the block size.
_NEED, _LOW_SNR_NEED, _NEED_DEVIATION = 0.955, 0.995, 0.8
#: A single pass needs this much more, and takes symbols this much faster.
SINGLE_PASS_NEED, SINGLE_PASS_SPEED = 1.1, 6.0
_CEILING_BITS = math.log2(1 + 10**2.74)  # more SNR than this adds nothing


def decibels(snr: float) -> float:
    return 10 * math.log10(max(snr, 1e-10))


def capacity(snr_db: float) -> float:
    """In bits a sample, up to the codes' ceiling."""
    bits = min(math.log2(1 + 10 ** (snr_db / 10)), _CEILING_BITS)
    return burst_modulator.occupied_fraction * bits


def hears_header(rng: random.Random, rate: int, sinr: float, lost_samples: float) -> bool:
    if lost_samples > _SPARE_SAMPLES[rate]:
        return False
    log_odds = _LOSS_SLOPE * (decibels(sinr) - _HALF_LOST_DB[rate])
    return rng.random() < 1 / (1 + math.exp(min(-log_odds, 50)))


class ModelAdviser:
    """As the demodulator's, it goes by the worst of the last few bursts."""

    def __init__(self) -> None:
        self._weakest_db = math.inf

    def advise(self, snr_db: float) -> int:
        self._weakest_db = min(self._weakest_db + 1, snr_db - 0.5)
        rate = sum(self._weakest_db >= least for least in _ADVISED_DB) - 1
        return rate | _SHORTEST_PREFIX_AND_FEW_PILOTS


class ModelRun:
    """The packets of a run that survive. `sinr_at` takes a count of symbols into the run."""

    def __init__(self, run: PlannedRun, sinr_at: Callable[[float], float]) -> None:
        self.message: Message = run.message
        self.packets: list[PacketReport] = []
        self.header, self.advice = run.header, 0
        self.last_sequence = self.symbols = 0
        size, header = run.message.code.block_symbols, run.header
        offset, done = header.offset, 0
        for index in range(run.packets):
            length = min(size - offset, run.symbols - done)
            snr = sinr_at(done + length / 2) * _ESTIMATION_LOSS
            if snr >= _LEAST_PACKET_SNR:
                self.last_sequence, block = header.sequence + index, header.block + index
                if index and not self.packets:
                    self.header = header._replace(
                        sequence=self.last_sequence, block=block, offset=0
                    )
                self.packets.append((block, offset, length, snr, math.log2(1 + snr)))
                self.symbols += length
            offset, done = 0, done + length

    def __len__(self) -> int:
        return len(self.packets)


class ModelDecoder:
    """A message decodes once its mutual information passes a need that is drawn for it."""

    def __init__(self, rng: random.Random, first: ModelRun, is_single_pass: bool = False) -> None:
        code = self._code = first.message.code
        mean = _NEED if first.packets[0][3] > 0.7 else _LOW_SNR_NEED
        mean *= SINGLE_PASS_NEED if is_single_pass else 1
        need = rng.gauss(mean, _NEED_DEVIATION / math.sqrt(code.info_bits))
        perfect_bits = code.layers * code.info_bits / code.block_symbols
        self._bits = max(need * threshold_bits(code), perfect_bits)
        self._energy_needed = code.usable_columns * (2 ** (self._bits / code.usable_columns) - 1)
        self._capacity = self._energy = 0.0
        self._snrs: dict[tuple[int, int], float] = {}  # a part that is heard again only adds SNR
        self._symbols = 0
        self._is_done = False

    @property
    def memory_bytes(self) -> int:
        bits = self._code.layers * self._code.info_bits
        return 0 if self._is_done else min(22 * bits + 25 * self._symbols, 26_000_000)

    def take(self, job: DecodeJob) -> DecodeOutcome:
        run, given = job.run, 0
        assert isinstance(run, ModelRun)
        if self._is_done:
            return DecodeOutcome()
        for count, (block, offset, length, snr, bits) in enumerate(run.packets, 1):
            if before := self._snrs.get((block, offset), 0.0):
                bits = math.log2((1 + before + snr) / (1 + before))
            self._snrs[block, offset] = before + snr
            share = length / self._code.block_symbols
            self._capacity += share * min(bits, _CEILING_BITS)
            self._energy += share * snr
            given += length
            is_tried = not job.untried[0] <= given < job.untried[1] or count == len(run)
            if is_tried and self._capacity >= self._bits and self._energy >= self._energy_needed:
                self._is_done, payload = True, run.message.payload
                return DecodeOutcome(payload, run.packets[:count], (), len(payload))
        self._symbols += given
        return DecodeOutcome(None, run.packets, (), self.memory_bytes)


def decode(job: DecodeJob, rng: random.Random) -> DecodeOutcome:
    assert isinstance(job.run, ModelRun)
    if job.slot.decoder is None:
        job.slot.decoder = ModelDecoder(rng, job.run, job.slot.is_single_pass)
    return job.slot.decoder.take(job)
