"""Text files in whichever encoding an editor saved them."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import TextIO

_STARTS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)


def open_text(path: Path) -> TextIO:
    """Trust the first bytes, not an XML declaration, which editors leave as it was.

    Everything that a map says to a car is ASCII, so a name in a legacy code page may be garbled.
    """
    with path.open("rb") as file:
        start = file.read(4)
    encoding = next((name for mark, name in _STARTS if start.startswith(mark)), "utf-8-sig")
    return path.open(encoding=encoding, errors="replace")
