"""JSON files as editors save them."""

import contextlib
import json
import re

# In these the second byte of a character may be a backslash, which JSON would take for an escape.
_DOUBLE_BYTE_CODE_PAGES = ("cp932", "gbk", "cp950")


def json_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else a Windows code page.

    Which code page cannot be told, so what is not ASCII then becomes U+FFFD. It can only be in
    names and comments, which decide nothing.
    """
    text = data.decode(json.detect_encoding(data), errors="replace").rstrip("\x1a\0")
    if "\ufffd" not in text or _is_json(text):
        return text
    for code_page in _DOUBLE_BYTE_CODE_PAGES:
        with contextlib.suppress(UnicodeDecodeError):
            if _is_json(other := data.decode(code_page).rstrip("\x1a\0")):
                return re.sub(r"[^\0-\x7f]", "\ufffd", other)
    return text


def _is_json(text: str) -> bool:
    try:
        json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return False
    return True
