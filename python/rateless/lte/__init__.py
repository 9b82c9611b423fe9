"""The LTE turbo code of 3GPP TS 36.212: CRCs, segmentation, coding and rate matching.

Bits are arrays of 0 and 1. Soft values are log-likelihood ratios (LLRs), positive for bit 1.
Functions work along the last axes of an array, and any axes before those are a batch.
"""

from .crcs import attach_crc, check_crc, crc
from .fecapi import fec_decoder, fec_encoder
from .rate_matching import rate_match, rate_recover
from .segments import Segmentation, desegment, segment, segmentation
from .turbo import BLOCK_SIZES, Decoded, decode, decode_detailed, encode, interleaver, simd_paths

__all__ = [
    "BLOCK_SIZES",
    "Decoded",
    "Segmentation",
    "attach_crc",
    "check_crc",
    "crc",
    "decode",
    "decode_detailed",
    "desegment",
    "encode",
    "fec_decoder",
    "fec_encoder",
    "interleaver",
    "rate_match",
    "rate_recover",
    "segment",
    "segmentation",
    "simd_paths",
]
