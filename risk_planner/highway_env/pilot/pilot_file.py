"""The pilot's weights on disk: plain arrays, with a version and a note of how they were trained."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_planner.core import archive
from risk_planner.highway_env.pilot.pilot import SIZE

VERSION = 1
"""It changes with the network's layers, and with the meaning of its percepts."""
SHIPPED = Path(__file__).with_name("pilot.npz")


def to_bytes(weights: NDArray[np.float32], training: Mapping[str, Any]) -> bytes:
    return archive.pack(VERSION, {"training": training}, {"weights": weights})


def load(path: Path | str = "") -> tuple[NDArray[np.float32], dict[str, Any]]:
    """Return the weights and the note, or raise ParameterError."""
    return archive.load(path or SHIPPED, "pilot", _parse)


def _parse(content: bytes) -> tuple[NDArray[np.float32], dict[str, Any]]:
    header, arrays = archive.unpack(content, VERSION)
    if "weights" not in arrays or arrays["weights"].shape != (SIZE,):
        raise ValueError(f"it does not hold {SIZE} weights; see `risk-planner coach`")
    weights = arrays["weights"].astype(np.float32)
    if not np.isfinite(weights).all():
        raise ValueError("its weights are not all finite")
    return weights, dict(header["training"])
