"""The erasure code at both ends. Memory holds one stripe, and the disk all the rest.

zfec 1.5.2 counts a stripe's data rows in a byte, and crashes if it has to decode 256. So it is
called only for parity, which a stripe of 256 data rows does not have. Parity row 255 is safe.
"""

import functools
from typing import BinaryIO

import zfec

from ..support.errors import TransferError
from .broadcast_format import MAX_ROWS, Share, Striping


class StripeEncoder:
    """Gives any share of a seekable file."""

    def __init__(self, file: BinaryIO, striping: Striping) -> None:
        self._file, self._striping = file, striping

    def share(self, stripe: int, row: int) -> Share:
        if row < self._striping.rows:
            return Share(self._striping, stripe, row, self._read(stripe, row))
        data = [self._read(stripe, each) for each in range(self._striping.rows)]
        return Share(self._striping, stripe, row, self._encoder.encode(data, [row])[0])

    @functools.cached_property
    def _encoder(self) -> zfec.Encoder:
        return zfec.Encoder(self._striping.rows, MAX_ROWS)

    def _read(self, stripe: int, row: int) -> bytes:
        striping = self._striping
        start = stripe * striping.stripe_bytes + row * striping.share_bytes
        length = min(striping.share_bytes, max(0, striping.file.size - start))
        self._file.seek(start)
        if len(data := self._file.read(length)) < length:
            raise TransferError("the file became shorter while it was being sent")
        return data.ljust(striping.share_bytes, b"\0")


class StripeDecoder:
    """Turns shares into the file, in `draft`. They wait where their stripe will be."""

    def __init__(self, draft: BinaryIO, striping: Striping) -> None:
        self._draft, self._striping = draft, striping
        self._rows: dict[int, bytearray] = {}  # of each stripe, in the order that they came
        self._missing = striping.stripes * striping.rows

    @property
    def complete(self) -> bool:
        return not self._missing

    @property
    def bytes_held(self) -> int:
        shares = self._striping.stripes * self._striping.rows
        return self._striping.file.size * (shares - self._missing) // shares

    def add(self, share: Share) -> int:
        """Return how many bytes were of use: all of the share's, or none."""
        striping, rows = self._striping, self._rows.setdefault(share.stripe, bytearray())
        if share.row in rows or len(rows) == striping.rows:
            return 0
        start = share.stripe * striping.stripe_bytes
        self._draft.seek(start + len(rows) * striping.share_bytes)
        self._draft.write(share.data)
        rows.append(share.row)
        if len(rows) == striping.rows:
            self._decode_in_place(start, list(rows))
        self._missing -= 1
        if self.complete:
            self._draft.truncate(striping.file.size)
        return len(share.data)

    def _decode_in_place(self, start: int, rows: list[int]) -> None:
        self._draft.seek(start)
        held = {row: self._draft.read(self._striping.share_bytes) for row in rows}
        has_parity = max(rows) >= len(rows)
        if has_parity:
            data = zfec.Decoder(len(rows), MAX_ROWS).decode(list(held.values()), rows)
        else:
            data = [held[row] for row in sorted(rows)]
        self._draft.seek(start)
        self._draft.writelines(data)
