"""Rollouts that any thread may run.

Each thread claims the next batch when it is free, so a late or slow one holds nobody up. Results
are filed by number and tallied in that order, so who ran them leaves no trace, even in rounding.
"""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.model import WIDTH
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.search.algorithms import Algorithm
from risk_planner.search.certification import Counts, count_rollout


class WorkQueue(NamedTuple):
    """The results of N rollouts in B batches, for K channels."""

    claimed: Annotated[Array, np.int64]
    """[1] Batches."""
    value: Vector
    """[N]"""
    rare: Vector
    """[N] 1 for one that had a rare event."""
    loss: Matrix
    """[N, K]"""
    blame: Annotated[Array, np.float64, 3]
    """[B, K, causes]"""

    @staticmethod
    def allocate(rollouts: int, channels: int, causes: int) -> WorkQueue:
        batches = -(-rollouts // WIDTH)
        shapes = (rollouts,), (rollouts,), (rollouts, channels), (batches, channels, causes)
        return WorkQueue(np.zeros(1, np.int64), *map(np.empty, shapes))


@intrinsic
def _increment(_: Any, counter: Any) -> Any:
    """Add 1 to `counter[0]` atomically, and return what it was."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), lower


@inline
def claim(queue: WorkQueue) -> int:
    """Return the first rollout of a batch that no other thread has; past the end if all are."""
    return WIDTH * _increment(queue.claimed)


@inline
def file_batch(
    queue: WorkQueue,
    first: int,
    value: NDArray[np.float64],
    loss: NDArray[np.float64],
    blame: NDArray[np.float64],
    rare: NDArray[np.float32],
) -> None:
    for world in range(min(WIDTH, len(queue.value) - first)):
        queue.value[first + world], queue.rare[first + world] = value[world], rare[world]
        for k in range(loss.shape[1]):
            queue.loss[first + world, k] = loss[world, k]
    for k in range(blame.shape[0]):
        for cause in range(blame.shape[1]):
            queue.blame[first // WIDTH, k, cause] = blame[k, cause]


@kernel
def settle(queue: WorkQueue, counts: Counts, algorithm: Algorithm, action: int) -> None:
    """Add a complete queue to an action's counts."""
    for number in range(len(queue.value)):
        value, stratum = queue.value[number], int(queue.rare[number])
        count_rollout(counts, algorithm, action, stratum, value, queue.loss[number])
    for blame in queue.blame:
        for k in range(blame.shape[0]):
            for cause in range(blame.shape[1]):
                counts.blame[action, k, cause] += blame[k, cause]
