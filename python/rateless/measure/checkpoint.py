"""A journal of finished jobs, so that an interrupted run loses none of them."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path

from .._version import VERSION
from .counts import ErrorCounts

_HEADER = json.dumps({"format": "gr-rateless simulation journal", "version": 1})


def default_path(description: Iterable[str]) -> Path:
    """A place in the user's cache that only the same run comes back to."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    digest = hashlib.sha256(" ".join(description).encode()).hexdigest()[:16]
    return cache / "gr-rateless" / f"simulate-{digest}.jsonl"


class Checkpoint:
    """One line of JSON for each job. A line torn by a crash is skipped, and its job runs again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.finished: dict[str, ErrorCounts] = {}
        lines = path.read_bytes().splitlines() if path.exists() else []
        if lines and lines[0] != _HEADER.encode():
            raise ValueError(f"{path} is not a simulation journal that this release can read")
        for line in lines[1:]:
            with contextlib.suppress(ValueError, TypeError):
                release, name, sums = json.loads(line)
                # Another release may decode differently, and results must not be a mixture.
                if release == VERSION and [type(n) for n in sums] == [int] * len(
                    astuple(ErrorCounts())
                ):
                    self.finished[name] = ErrorCounts(*sums)
        if not lines:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(_HEADER)

    def record(self, name: str, counts: ErrorCounts) -> None:
        with self.path.open("a") as file:
            file.write("\n" + json.dumps([VERSION, name, astuple(counts)]))
