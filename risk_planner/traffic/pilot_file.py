"""The pilot's weights on disk: plain arrays, with a version and a note of how they were trained."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_planner.parameters import ParameterError
from risk_planner.traffic.pilot import SIZE

VERSION = 1
"""It changes with the network's layers, and with the meaning of its percepts."""
SHIPPED = Path(__file__).with_name("pilot.npz")


def to_bytes(weights: NDArray[np.float32], training: Mapping[str, Any]) -> bytes:
    header = json.dumps({"version": VERSION, "training": training}).encode()
    file = io.BytesIO()
    np.savez(file, header=np.frombuffer(header, np.uint8), weights=weights)
    return file.getvalue()


def load(path: Path | str = "") -> tuple[NDArray[np.float32], dict[str, Any]]:
    """Return the weights and the note, or raise ParameterError. Nothing read is ever executed."""
    path = path or SHIPPED
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise ParameterError(f"the pilot {path} cannot be read: {error.strerror}") from error
    try:
        return _parse(content)
    except Exception as error:  # A damaged archive fails in zipfile, zlib, NumPy or json.
        raise ParameterError(f"{path} is not a usable pilot: {error}") from error


def _parse(content: bytes) -> tuple[NDArray[np.float32], dict[str, Any]]:
    if not content.startswith(b"PK"):
        raise ValueError("it is not an .npz archive")
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        header = json.loads(file["header"].tobytes())
        if header["version"] != VERSION:
            raise ValueError(f"it has version {header['version']}; this is version {VERSION}")
        if "weights" not in file or file["weights"].shape != (SIZE,):
            raise ValueError(f"it does not hold {SIZE} weights; see `risk-planner coach`")
        weights = file["weights"].astype(np.float32)
    if not np.isfinite(weights).all():
        raise ValueError("its weights are not all finite")
    return weights, dict(header["training"])
