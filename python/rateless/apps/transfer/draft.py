"""Where a file waits until its hash is right."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO

from ...support.files import atomic_write
from .outgoing import identify
from .records import FileId


class Draft:
    """A file without a name, so that even a kill leaves nothing behind."""

    def __init__(self, output: Path | BinaryIO) -> None:
        self.output_name = str(output) if isinstance(output, Path) else "the output"
        self._output = output
        self._folder = tempfile.gettempdir()
        if isinstance(output, Path) and (output.is_file() or not output.exists()):
            self._folder = os.path.dirname(os.path.realpath(output))
        try:
            self.file: BinaryIO = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.output_name) from None

    def close(self) -> None:
        with contextlib.suppress(OSError):  # a full disk, which has already been reported
            self.file.close()

    def why_too_large(self, size: int, max_bytes: int | None) -> str:
        """Empty if there is room."""
        if max_bytes is not None and size > max_bytes:
            return f"the file has {size} bytes, and --max-size is {max_bytes}"
        if 2 * size > (free := shutil.disk_usage(self._folder).free):  # the draft and its copy
            return f"a file of {size} bytes needs twice that free; {self._folder} has {free}"
        return ""

    def holds(self, file: FileId) -> bool:
        return identify(self.file) == file

    def publish(self) -> None:
        self.file.seek(0)
        if isinstance(self._output, Path):
            with atomic_write(self._output) as file:
                shutil.copyfileobj(self.file, file)
        else:
            shutil.copyfileobj(self.file, self._output)
            self._output.flush()
