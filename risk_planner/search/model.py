"""The interface between the search and a model of the world.

A model is a NamedTuple of arrays and two compiled functions, joined by `search.bind`:

    begin(model, batch, seed)        draw WIDTH independent worlds at the root; set `allowed`
    step(model, batch, steps_left)   apply `action` in each live world; set everything else

It runs WIDTH worlds side by side, because that is what vectorises.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.jit import inline

WIDTH = 16
DEFAULT_POLICY = -1
"""As an action: let the model's own competent policy choose."""
OPEN_LOOP = -1
"""As an outcome: states never recur, so the tree branches on actions alone."""


class Batch(NamedTuple):
    """One step of WIDTH worlds, for A actions and K cost channels."""

    action: NDArray[np.float32]
    """[WIDTH] Set by the search."""
    alive: NDArray[np.float32]
    """[WIDTH] 1 until the model ends that world by setting 0."""
    allowed: NDArray[np.float32]
    """[A, WIDTH] 1 for each action that makes sense next. The model must accept any."""
    reward: NDArray[np.float32]
    """[WIDTH] At most 1 a step. An absorbing state pays for all the steps left at once."""
    cost: NDArray[np.float32]
    """[K, WIDTH] Likewise."""
    cause: NDArray[np.float32]
    """[K, WIDTH] A label, below `ModelSpec.causes`, for what brought the cost about."""
    outcome: NDArray[np.int64]
    """[WIDTH] OPEN_LOOP, or a key below 2**55 that fixes the state and the reward and costs so
    far. Worlds with the same key at the same depth share a node."""

    @staticmethod
    def allocate(actions: int, channels: int) -> Batch:
        def rows(*count: int) -> NDArray[np.float32]:
            return np.zeros((*count, WIDTH), dtype=np.float32)

        outcome = np.full(WIDTH, OPEN_LOOP, dtype=np.int64)
        return Batch(rows(), rows(), rows(actions), rows(), rows(channels), rows(channels), outcome)


@dataclass(frozen=True)
class ModelSpec:
    """A model's sizes, and the search compiled for it."""

    actions: int
    channels: int
    causes: int
    grow: Callable[..., int]
    check: Callable[..., int]


def begin(model: Any, batch: Batch, seed: int) -> None:
    """Stands, in compiled code, for the `begin` that was bound to the model's class."""
    raise TypeError("begin is called only from compiled code")


def step(model: Any, batch: Batch, steps_left: int) -> None:
    """Stands, in compiled code, for the `step` that was bound to the model's class."""
    raise TypeError("step is called only from compiled code")


@inline
def mix(seed: int, index: int) -> int:
    """Return the `index`th of a stream of 63-bit seeds (SplitMix64)."""
    z = np.uint64(seed) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]
