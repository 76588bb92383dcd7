"""The files of learned networks: an .npz of plain arrays, with a JSON header that has a version."""

from __future__ import annotations

import io
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from risk_planner.parameters import ParameterError

_T = TypeVar("_T")


def pack(version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> bytes:
    text = json.dumps({"version": version, **header}).encode()
    file = io.BytesIO()
    np.savez(file, header=np.frombuffer(text, np.uint8), **arrays)
    return file.getvalue()


def unpack(content: bytes, version: int) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return the header and the arrays. Nothing in them is ever executed."""
    if not content.startswith(b"PK"):
        raise ValueError("it is not an .npz archive")
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        header = json.loads(file["header"].tobytes())
        if header["version"] != version:
            raise ValueError(f"it has version {header['version']}; this is version {version}")
        return header, {name: file[name] for name in file if name != "header"}


def load(path: Path | str, kind: str, parse: Callable[[bytes], _T]) -> _T:
    """Return what `parse` makes of a file, or raise a ParameterError that names its kind."""
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise ParameterError(f"the {kind} {path} cannot be read: {error.strerror}") from error
    try:
        return parse(content)
    except Exception as error:  # A damaged archive fails in zipfile, zlib, NumPy or json.
        raise ParameterError(f"{path} is not a usable {kind}: {error}") from error
