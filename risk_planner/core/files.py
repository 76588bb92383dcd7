"""Writing a file whole or not at all."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any


def write_whole(path: Path | str, content: str | bytes | Iterable[str]) -> None:
    """Replace `path` in one step, so that an interruption leaves the old file or the new."""
    path = Path(path)
    if path.exists() and not path.is_file():  # A device or a pipe, such as /dev/stdout.
        _write(path, content)
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        _write(draft, content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write(path: Path, content: str | bytes | Iterable[str]) -> None:
    with path.open("wb") as file:
        if isinstance(content, bytes):
            file.write(content)
        else:
            for piece in [content] if isinstance(content, str) else content:
                file.write(piece.encode())


def write_json(path: Path | str, content: Mapping[str, Any], version: int = 1) -> None:
    """Write strict JSON (no NaN), headed by the version of its format."""
    write_whole(path, json.dumps({"version": version, **content}, indent=1, allow_nan=False) + "\n")
