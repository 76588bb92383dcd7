"""The traffic model as a plug-in may use it, once a tick.

The model is compiled from the plug-ins, so they cannot import it. They are handed it instead.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from risk_planner.core.structs import Array
from risk_planner.world.state import Root


class Rollouts(Protocol):
    """`rollout.simulator.RolloutSimulator` describes each of these."""

    root: Root
    keys: list[int | None]
    origin: NDArray[np.float64]

    def use_policy(self, name: str) -> None: ...

    def set_up(self, **fields: int) -> AbstractContextManager[None]: ...

    def reset(self, seed: int) -> None: ...

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array]: ...

    def replay(self, root: Root, controller: Any, frames: int, phases: Array) -> Array: ...
