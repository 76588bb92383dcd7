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
from risk_planner.search.rule import Rule
from risk_planner.search.tally import Tally, count_rollout


class Ledger(NamedTuple):
    """The results of N rollouts in B batches, for K channels."""

    claimed: Annotated[Array, np.int64]
    """[1] Batches."""
    value: Vector
    """[N]"""
    loss: Matrix
    """[N, K]"""
    blame: Annotated[Array, np.float64, 3]
    """[B, K, causes]"""

    @staticmethod
    def allocate(rollouts: int, channels: int, causes: int) -> Ledger:
        shapes = (rollouts,), (rollouts, channels), (-(-rollouts // WIDTH), channels, causes)
        return Ledger(np.zeros(1, np.int64), *map(np.empty, shapes))


@intrinsic
def _increment(_: Any, counter: Any) -> Any:
    """Add 1 to `counter[0]` atomically, and return what it was."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), lower


@inline
def claim(ledger: Ledger) -> int:
    """Return the first rollout of a batch that no other thread has; past the end if all are."""
    return WIDTH * _increment(ledger.claimed)


@inline
def file_batch(
    ledger: Ledger,
    first: int,
    value: NDArray[np.float64],
    loss: NDArray[np.float64],
    blame: NDArray[np.float64],
) -> None:
    for world in range(min(WIDTH, len(ledger.value) - first)):
        ledger.value[first + world] = value[world]
        for k in range(loss.shape[1]):
            ledger.loss[first + world, k] = loss[world, k]
    for k in range(blame.shape[0]):
        for cause in range(blame.shape[1]):
            ledger.blame[first // WIDTH, k, cause] = blame[k, cause]


@kernel
def settle(ledger: Ledger, tally: Tally, rule: Rule, action: int) -> None:
    """Add a complete ledger to an action's tally."""
    for number in range(len(ledger.value)):
        count_rollout(tally, rule, action, ledger.value[number], ledger.loss[number])
    for blame in ledger.blame:
        for k in range(blame.shape[0]):
            for cause in range(blame.shape[1]):
                tally.blame[action, k, cause] += blame[k, cause]
