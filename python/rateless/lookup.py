"""How blocks and commands name a code."""

import os
from typing import TypeAlias

from .code import Code

CodeLike: TypeAlias = Code | str | os.PathLike[str]


def as_code(code: CodeLike) -> Code:
    """Take a Code, a profile's name, or a code file's path (which has a dot or a slash)."""
    if isinstance(code, Code):
        return code
    if isinstance(code, str) and "." not in code and os.sep not in code:
        return Code.from_profile(code)
    if isinstance(code, str | os.PathLike):
        return Code.load(code)
    raise TypeError(f"a code is a Code, a profile's name or a path, not {type(code).__name__}")
