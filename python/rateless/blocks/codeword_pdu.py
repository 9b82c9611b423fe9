"""The PDU that carries a message's layer codewords from the encoder to the weighting block."""

import pmt

from ..code import Code
from ..encoder import Encoder
from ..link.send_window import Codewords
from .base import Pmt, make_pdu, pdu_bytes


def encode(code: Code, payload: bytes) -> Pmt:
    variant = code.variant_for(len(payload))
    bits = Encoder(code.variant(variant), payload).codewords
    metadata = {"code": code.fingerprint, "variant": variant, "payload_bytes": len(payload)}
    return make_pdu(bits.tobytes(), metadata)


def read(code: Code, pdu: Pmt) -> Codewords:
    data = pdu_bytes(pdu)
    if _field(pdu, "code") != code.fingerprint:
        raise ValueError(f"these codewords were made with another code than {code.name}")
    variant = _field(pdu, "variant")
    # Three streams of K + 4 bits a layer, and every K is a multiple of 8.
    size = code.layers * 3 * (code.variant(variant).info_bits // 8 + 1)
    if len(data) != size:
        raise ValueError(f"the codewords of this code take {size} bytes, not {len(data)}")
    return Codewords(data, variant, _field(pdu, "payload_bytes"))


def _field(pdu: Pmt, key: str) -> int:
    metadata = pmt.car(pdu)
    if pmt.is_dict(metadata):
        value = pmt.dict_ref(metadata, pmt.intern(key), pmt.PMT_NIL)
        if pmt.is_integer(value):
            return pmt.to_long(value)
    raise ValueError(f"a PDU of codewords needs a whole number under {key!r} in its metadata")
