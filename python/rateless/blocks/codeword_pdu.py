"""The PDU that carries a message's layer codewords from the encoder to the weighting block."""

from ..codec.code import Code
from ..codec.encoder import Encoder
from ..link.wire.packet import Message, proof_of
from .pmts import Pmt, make_pdu, pdu_bytes, pdu_field

#: In a PDU's metadata, true if the flowgraph should end rather than go on without this message.
ESSENTIAL = "essential"
#: In a PDU's metadata, the number under which a one-way sender sends it, perhaps again.
BROADCAST_NUMBER = "broadcast_number"
#: In a PDU's metadata, true if a one-way sender's burst should end with it.
ENDS_BURST = "ends_burst"


def encode(code: Code, pdu: Pmt) -> Pmt:
    payload = pdu_bytes(pdu)
    variant = code.variant_for(len(payload))
    bits = Encoder(code.variant(variant), payload).codewords
    metadata = {
        "code": code.fingerprint,
        "variant": variant,
        "payload_bytes": len(payload),
        "proof": proof_of(payload),
        ESSENTIAL: bool(pdu_field(pdu, ESSENTIAL)),
        ENDS_BURST: bool(pdu_field(pdu, ENDS_BURST)),
    }
    if (number := pdu_field(pdu, BROADCAST_NUMBER)) is not None:
        metadata[BROADCAST_NUMBER] = number % 2**32
    return make_pdu(bits.tobytes(), metadata)


def check(code: Code, pdu: Pmt) -> None:
    """Raise ValueError unless `read` can take this."""
    data = pdu_bytes(pdu)
    if _required(pdu, "code") != code.fingerprint:
        raise ValueError(f"these codewords were made with another code than {code.name}")
    _required(pdu, "payload_bytes")
    # Three streams of K + 4 bits a layer, and every K is a multiple of 8.
    size = code.layers * 3 * (code.variant(_required(pdu, "variant")).info_bits // 8 + 1)
    if len(data) != size:
        raise ValueError(f"the codewords of this code take {size} bytes, not {len(data)}")


def read(code: Code, pdu: Pmt) -> Message:
    variant = _required(pdu, "variant")
    return Message(
        code.variant(variant),
        code.fingerprint,
        variant,
        _required(pdu, "payload_bytes"),
        pdu_field(pdu, "proof"),
        encoder=Encoder.from_codewords(code.variant(variant), pdu_bytes(pdu)),
        essential=bool(pdu_field(pdu, ESSENTIAL)),
        label=pdu_field(pdu, BROADCAST_NUMBER),
        ends_burst=bool(pdu_field(pdu, ENDS_BURST)),
    )


def _required(pdu: Pmt, key: str) -> int:
    if (value := pdu_field(pdu, key)) is None:
        raise ValueError(f"a PDU of codewords needs a whole number under {key!r} in its metadata")
    return value
