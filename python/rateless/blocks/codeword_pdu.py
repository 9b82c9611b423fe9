"""The PDU that carries a message's layer codewords from the encoder to the weighting block."""

import contextlib

import pmt

from ..codec.code import Code
from ..codec.encoder import Encoder
from ..link.send_window import Codewords
from .base import Pmt, make_pdu, pdu_bytes

#: In a PDU's metadata, true if the flowgraph should end rather than go on without this message.
ESSENTIAL = "essential"


def encode(code: Code, payload: bytes, essential: bool) -> Pmt:
    variant = code.variant_for(len(payload))
    bits = Encoder(code.variant(variant), payload).codewords
    metadata = {"code": code.fingerprint, "variant": variant, "payload_bytes": len(payload)}
    return make_pdu(bits.tobytes(), metadata | {ESSENTIAL: essential})


def read(code: Code, pdu: Pmt) -> Codewords:
    data = pdu_bytes(pdu)
    if _field(pdu, "code") != code.fingerprint:
        raise ValueError(f"these codewords were made with another code than {code.name}")
    variant = _field(pdu, "variant")
    # Three streams of K + 4 bits a layer, and every K is a multiple of 8.
    size = code.layers * 3 * (code.variant(variant).info_bits // 8 + 1)
    if len(data) != size:
        raise ValueError(f"the codewords of this code take {size} bytes, not {len(data)}")
    return Codewords(data, variant, _field(pdu, "payload_bytes"), bool(essential(pdu)))


def essential(pdu: Pmt) -> bool | None:
    """None if the PDU does not say."""
    value = _lookup(pdu, ESSENTIAL)
    return pmt.to_bool(value) if pmt.is_bool(value) else None


def _lookup(pdu: Pmt, key: str) -> Pmt:
    with contextlib.suppress(ValueError):  # a pair that only looks like a dictionary
        return pmt.dict_ref(pmt.car(pdu), pmt.intern(key), pmt.PMT_NIL)
    return pmt.PMT_NIL


def _field(pdu: Pmt, key: str) -> int:
    if pmt.is_integer(value := _lookup(pdu, key)):
        return pmt.to_long(value)
    raise ValueError(f"a PDU of codewords needs a whole number under {key!r} in its metadata")
