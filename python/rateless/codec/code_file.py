"""Reading and writing code files, as docs/formats/code-file.md describes them."""

import difflib
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.files import atomic_write
from ..support.text import json_text

FORMAT = "gr-rateless code"
MAX_BYTES = 32 << 20

_REQUIRED = ("format", "version", "layers", "info_bits", "gains")
_SINCE_VERSION_2 = ("extra_parity", "parts_per_block")
_OPTIONAL = ("name", "command", "folds", "dithered", "efficiency", "comment", *_SINCE_VERSION_2)


def write(path: Path, fields: dict[str, Any], gains: NDArray[np.complex64]) -> None:
    """Write one field or one row of gains to a line, each number in its shortest exact form."""
    version = 2 if any(key in fields for key in _SINCE_VERSION_2) else 1
    header = {"format": FORMAT, "version": version, **fields}
    lines = [f'  "{key}": {json.dumps(value)},\n' for key, value in header.items()]
    rows = (", ".join(f"[{gain.real!s},{gain.imag!s}]" for gain in row) for row in gains)
    matrix = ",\n".join(f"    [{row}]" for row in rows)
    with atomic_write(path) as file:
        file.write(f'{{\n{"".join(lines)}  "gains": [\n{matrix}\n  ]\n}}\n'.encode())


def read(path: Path) -> dict[str, Any]:
    """Return the arguments of `Code` that a file holds. `Code` checks their values."""
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"a code file is at most {MAX_BYTES >> 20} MiB, and this is larger")
    fields = _parse(json_text(data))
    _check_fields(fields)
    for key in ("format", "version", "comment"):
        fields.pop(key, None)
    for key in ("layers", "folds", "info_bits", *_SINCE_VERSION_2):
        if isinstance(fields.get(key), float) and fields[key].is_integer():
            fields[key] = int(fields[key])
    given = {key: value for key, value in fields.items() if value is not None or key in _REQUIRED}
    return {"name": path.stem, **given, "gains": _gain_matrix(fields["gains"])}


def _parse(text: str) -> dict[str, Any]:
    if not text.strip():
        raise ValueError("the file is empty")
    if text.lstrip().startswith(("//", "/*", "#")):
        raise ValueError('JSON has no comment lines; notes go in the field "comment"')
    if not text.lstrip().startswith("{"):
        raise ValueError('this is not a code file, which starts with { and the field "format"')
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, strict=False)
    except json.JSONDecodeError as error:
        places = {key: text.rfind(f'"{key}"', 0, error.pos + 1) for key in _REQUIRED + _OPTIONAL}
        nearest = max(places, key=places.__getitem__)
        where = f', in or after the field "{nearest}"' if places[nearest] >= 0 else ""
        reason = "the file ends too soon" if error.pos >= len(text.rstrip()) else error.msg
        raise ValueError(
            f"not valid JSON at line {error.lineno}, column {error.colno}{where}: {reason}"
        ) from None
    except RecursionError:
        raise ValueError("the brackets are nested too deeply for a code file") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f'the field "{key:.40}" appears twice')
        fields[key] = value
    return fields


def _check_fields(fields: dict[str, Any]) -> None:
    if fields.get("format", FORMAT) != FORMAT:
        raise ValueError(f'format must be "{FORMAT}", not {fields["format"]!r:.40}')
    version = fields.get("version", 2)
    if version not in (1, 2) or version is True:
        raise ValueError(
            f"version is {version!r:.40}, but this release reads only the numbers 1 and 2"
        )
    for key in fields:
        if key in _SINCE_VERSION_2 and version == 1:
            raise ValueError(f'the field "{key}" needs version 2, and this file says version 1')
        if key not in _REQUIRED + _OPTIONAL:
            similar = difflib.get_close_matches(key.lower(), _REQUIRED + _OPTIONAL, 1)
            hint = f'did you mean "{similar[0]}"?' if similar else 'notes go in "comment"'
            raise ValueError(f'unknown field "{key:.40}"; {hint}')
    for key in _REQUIRED:
        if key not in fields:
            raise ValueError(f'the field "{key}" is missing')


def _gain_matrix(rows: Any) -> list[list[complex]]:
    if not isinstance(rows, list) or not rows:
        raise ValueError("gains must be a list of rows, with at least one")
    for index, row in enumerate(rows):
        if not isinstance(row, list):
            raise ValueError(f"gains[{index}] must be a list with an entry for each column")
        if len(row) != len(rows[0]):
            raise ValueError(
                f"gains[{index}] has {len(row)} entries, but gains[0] has {len(rows[0])}"
            )
    return [[_gain(entry, m, c) for c, entry in enumerate(row)] for m, row in enumerate(rows)]


def _gain(entry: Any, row: int, column: int) -> complex:
    real, imaginary = entry if isinstance(entry, list) and len(entry) == 2 else (entry, 0)
    if type(real) in (int, float) and type(imaginary) in (int, float):
        try:
            return complex(real, imaginary)
        except OverflowError:
            pass
    raise ValueError(
        f"gains[{row}][{column}] must be a number or [real, imaginary], not {entry!r:.40}"
    )
