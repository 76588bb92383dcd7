"""Text files in whichever encoding an editor saved them."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TextIO


def open_text(path: Path) -> TextIO:
    """Trust the first bytes, not an XML declaration, which editors leave as it was.

    Everything that a map says to a car is ASCII, so a name in a legacy code page may be garbled.
    """
    with path.open("rb") as file:
        return path.open(encoding=json.detect_encoding(file.read(4)), errors="replace")
