"""The interface between the search and a model of the world.

A model is a `Struct` and two kernels, joined in a `ModelSpec`:

    begin(model, batch, seed)        draw WIDTH independent worlds at the root; set `allowed`
    step(model, batch, steps_left)   apply `action` in each live world; set everything else

It runs WIDTH worlds side by side, because that is what vectorises.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import Kernel, call_at
from risk_planner.core.structs import Array, Struct

WIDTH = 16
"""A model runs this many worlds side by side."""
DEFAULT_POLICY = -1
"""As an action: let the model's own competent policy choose."""
OPEN_LOOP = -1
"""As an outcome: states never recur, so the tree branches on actions alone."""
OBSERVATIONS = 4
"""Or also on what was observed: the outcome OPEN_LOOP - i stands for the ith of so many."""
COMMITS, RARE_SHARE = range(2)
"""The places in `Batch.sampling`."""


class Batch(Struct):
    """One step of WIDTH worlds, for A actions and K cost channels."""

    action: Annotated[Array, np.float32]
    """[WIDTH] Set by the search."""
    alive: Annotated[Array, np.float32]
    """[WIDTH] 1 until the model ends that world by setting 0."""
    allowed: Annotated[Array, np.float32, 2]
    """[A, WIDTH] 1 for each action that makes sense next. The model must accept any."""
    reward: Annotated[Array, np.float32]
    """[WIDTH] At most 1 a step. An absorbing state pays for all the steps left at once."""
    cost: Annotated[Array, np.float32, 2]
    """[K, WIDTH] Likewise."""
    cause: Annotated[Array, np.float32, 2]
    """[K, WIDTH] A label, below `ModelSpec.causes`, for what brought the cost about."""
    outcome: Annotated[Array, np.int64]
    """[WIDTH] OPEN_LOOP, or a key below 2**55 that fixes the state and the reward and costs so
    far. Worlds with the same key at the same depth share a node."""
    sampling: Annotated[Array, np.float32]
    """Set by the search. If COMMITS, the fallback of that number follows the first action, and a
    world ends once it is safe. RARE_SHARE of the worlds get a rare event; if that is 0, as many as
    really would."""
    rare: Annotated[Array, np.float32]
    """[WIDTH] 1 where `begin` drew one."""

    @staticmethod
    def allocate(actions: int, channels: int) -> Batch:
        def rows(*count: int) -> NDArray[np.float32]:
            return np.zeros((*count, WIDTH), dtype=np.float32)

        return Batch(
            action=rows(),
            alive=rows(),
            allowed=rows(actions),
            reward=rows(),
            cost=rows(channels),
            cause=rows(channels),
            outcome=np.full(WIDTH, OPEN_LOOP, dtype=np.int64),
            sampling=rows(),
            rare=rows(),
        )


class ModelHandle(NamedTuple):
    """The addresses of a model and its kernels. So one compiled search serves every model."""

    state: int
    begin: int
    step: int


@dataclass(frozen=True)
class ModelSpec:
    """A kind of model: its kernels and its sizes."""

    begin: Kernel
    step: Kernel
    actions: int
    channels: int
    causes: int = 1

    def handle(self, model: Struct) -> ModelHandle:
        """Return what compiled code calls the model by. It does not keep the model alive."""
        if model._numba_type_ != self.begin.signature.args[0]:
            raise TypeError(f"{self.begin} does not take a {type(model).__name__}")
        return ModelHandle(model.address, self.begin.address, self.step.address)


@intrinsic
def _call(_: Any, function: Any, state: Any, batch: Any, number: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = (
            builder.inttoptr(value, context.get_value_type(types.voidptr)) for value in values[:2]
        )
        address, model = pointers
        callee = types.none(types.voidptr, batch, types.int64)
        return call_at(context, builder, address, callee, (model, *values[2:]))

    return types.none(types.int64, types.int64, batch, types.int64), lower


@inline
def begin(model: ModelHandle, batch: Batch, seed: int) -> None:
    _call(model.begin, model.state, batch, seed)


@inline
def step(model: ModelHandle, batch: Batch, steps_left: int) -> None:
    _call(model.step, model.state, batch, steps_left)


@inline
def mix(seed: int, index: int) -> int:
    """Return the `index`th of a stream of 63-bit seeds (SplitMix64)."""
    z = np.uint64(seed) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]
