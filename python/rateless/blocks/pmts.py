"""PDUs and dictionaries, to and from GNU Radio's polymorphic types."""

from collections.abc import Mapping
from typing import Any

import pmt

from .._runtime import from_u8vector, to_u8vector

Pmt = Any

_TO_PMT = {bool: pmt.from_bool, int: pmt.from_long, float: pmt.from_double, str: pmt.intern}


def make_dict(fields: Mapping[str, Any]) -> Pmt:
    """As `pmt.to_pmt`, which tries every type in turn for each value."""
    result = pmt.make_dict()
    for key, value in fields.items():
        convert = _TO_PMT.get(type(value), pmt.to_pmt)
        result = pmt.dict_add(result, pmt.intern(key), convert(value))
    return result


def make_pdu(data: bytes, metadata: Mapping[str, Any] | None = None) -> Pmt:
    return pmt.cons(make_dict(metadata or {}), to_u8vector(data))


def pdu_bytes(pdu: Pmt) -> bytes:
    """The data of a PDU of bytes. Anything else raises ValueError."""
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise ValueError("expected a PDU of bytes: a pair of metadata and a u8vector")
    return from_u8vector(pmt.cdr(pdu))


def pdu_field(pdu: Pmt, key: str) -> int | None:
    """A whole number or a truth value from a PDU's metadata, if it is there."""
    return dict_field(pmt.car(pdu), key) if pmt.is_pair(pdu) else None


def has_key(dictionary: Pmt, key: str) -> bool:
    return not pmt.is_null(_lookup(dictionary, key))


def _lookup(dictionary: Pmt, key: str) -> Pmt:
    try:
        return pmt.dict_ref(dictionary, pmt.intern(key), pmt.PMT_NIL)
    except ValueError:  # it is no dictionary, or only looks like one
        return pmt.PMT_NIL


def dict_field(dictionary: Pmt, key: str) -> int | None:
    value = _lookup(dictionary, key)
    if pmt.is_bool(value):
        return pmt.to_bool(value)
    return pmt.to_long(value) if pmt.is_integer(value) else None
