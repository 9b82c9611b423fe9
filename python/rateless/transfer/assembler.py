"""Putting a file together from its pieces, whichever way they came."""

import contextlib
import enum
import shutil
from collections.abc import Iterator

from .broadcast_format import Share, Striping
from .broadcast_stripes import StripeDecoder
from .coverage import Coverage
from .output import Output
from .records import Chunk, FileId, Verdict, identify, read_all


class _AssemblyState(enum.Enum):
    GATHERING = enum.auto()
    WHOLE = enum.auto()  # and its hash is right
    PUBLISHED = enum.auto()  # handed to the output, which may still be writing it
    REFUSED = enum.auto()


class FileAssembler:
    """Checks a file's size, gathers it on disk in any order, checks its hash, and publishes it.

    Given a FileId it takes chunks, and given a Striping it takes shares.
    """

    def __init__(self, layout: FileId | Striping, output: Output, max_bytes: int | None) -> None:
        self._output, self._draft = output, output.open_draft()
        self._stripes: StripeDecoder | None = None
        if isinstance(layout, Striping):
            self._stripes = StripeDecoder(self._draft, layout)
        self.id = layout.file if isinstance(layout, Striping) else layout
        self._chunks = Coverage(self.id.size)
        self._state = _AssemblyState.GATHERING
        self._refusal = Verdict.INCOMPLETE, ""
        if reason := self._why_too_large(max_bytes):
            self._refuse(Verdict.TOO_LARGE, reason)
        else:
            self._verify_if_complete()  # an empty file needs no chunk

    def close(self) -> None:
        with contextlib.suppress(OSError):  # a full disk, which has already been reported
            self._draft.close()

    @property
    def is_gathering(self) -> bool:
        return self._state == _AssemblyState.GATHERING

    @property
    def is_whole(self) -> bool:
        """Whether it is ready for `publish`."""
        return self._state == _AssemblyState.WHOLE

    @property
    def is_writing(self) -> bool:
        return self._state == _AssemblyState.PUBLISHED and self._output.is_writing

    @property
    def verdict(self) -> Verdict:
        """INCOMPLETE until the file is refused, or its last byte has been written."""
        if self._state != _AssemblyState.PUBLISHED or self._output.is_writing:
            return self._refusal[0]
        return Verdict.CANNOT_WRITE if self._output.error else Verdict.VERIFIED

    @property
    def reason(self) -> str:
        """Why the verdict is a failure."""
        if self._state == _AssemblyState.PUBLISHED and self._output.error:
            return self._describe(self._output.error)
        return self._refusal[1]

    @property
    def bytes_held(self) -> int:
        return self._stripes.bytes_held if self._stripes else self._chunks.count

    def gaps(self) -> Iterator[range]:
        """The bytes that no chunk has brought."""
        return self._chunks.gaps()

    def add(self, piece: Chunk | Share) -> int:
        """Store a piece of this file, and return how many of its bytes were of use."""
        if not self.is_gathering:
            return 0
        try:
            new_bytes = self._store(piece)
            self._verify_if_complete()
        except OSError as error:
            self._refuse(Verdict.CANNOT_WRITE, self._describe(error))
            return 0
        return new_bytes

    def publish(self) -> None:
        """Begin to write a whole file to the output. `verdict` tells how that ends."""
        assert self.is_whole
        self._state = _AssemblyState.PUBLISHED
        self._output.start(read_all(self._draft), atomic=True)

    def _why_too_large(self, max_bytes: int | None) -> str:
        size, folder = self.id.size, self._output.draft_folder
        if max_bytes is not None and size > max_bytes:
            return f"the file has {size} bytes, and --max-size is {max_bytes}"
        if 2 * size > (free := shutil.disk_usage(folder).free):  # the draft and its copy
            return f"a file of {size} bytes needs twice that free; {folder} has {free}"
        return ""

    def _store(self, piece: Chunk | Share) -> int:
        if isinstance(piece, Share):
            assert self._stripes
            return self._stripes.add(piece)
        if new_bytes := self._chunks.add(piece.offset, piece.end):
            self._draft.seek(piece.offset)
            self._draft.write(piece.data)
        return new_bytes

    def _verify_if_complete(self) -> None:
        is_complete = self._stripes.complete if self._stripes else self.bytes_held == self.id.size
        if not is_complete:
            return
        if identify(self._draft) == self.id:
            self._state = _AssemblyState.WHOLE
        else:
            self._refuse(Verdict.WRONG_HASH, "the file's hash is wrong, so it was not kept")

    def _refuse(self, verdict: Verdict, reason: str) -> None:
        self._state, self._refusal = _AssemblyState.REFUSED, (verdict, reason)

    def _describe(self, error: Exception) -> str:
        return f"{self._output.name}: {error.strerror if isinstance(error, OSError) else error}"
