"""The two compiled loops: `grow` builds the tree, and `check` runs a plan of it afresh."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.model import DEFAULT_POLICY, WIDTH, Batch, ModelHandle, begin, mix, step
from risk_planner.core.structs import Array, Matrix, Struct, Vector
from risk_planner.risk import add_loss
from risk_planner.search.algorithms import Algorithm, to_payoff
from risk_planner.search.backup import back_up
from risk_planner.search.selection import select
from risk_planner.search.tree import NONE, ROOT, Tree, child, clear, hand_over
from risk_planner.search.work_queue import WorkQueue, claim, file_batch


class Walk(Struct):
    """Where each world of a batch is in the tree, and what it has gathered."""

    node: Annotated[Array, np.int32]
    """[WIDTH] NONE once it has left the tree."""
    path: Annotated[Array, np.int32, 3]
    """[WIDTH, H, 2] Its nodes and options."""
    length: Annotated[Array, np.int32]
    """[WIDTH]"""
    value: Vector
    """[WIDTH] Discounted reward, as a share of the most possible."""
    loss: Matrix
    """[WIDTH, K] C_H / H."""
    blame: Matrix
    """[K, causes] The batch's cost by cause."""
    sample: Annotated[Array, np.float32]
    """[1 + K H] Room for one rollout's summary."""

    @staticmethod
    def allocate(channels: int, causes: int, horizon: int) -> Walk:
        return Walk(
            node=np.zeros(WIDTH, np.int32),
            path=np.zeros((WIDTH, horizon, 2), np.int32),
            length=np.zeros(WIDTH, np.int32),
            value=np.zeros(WIDTH),
            loss=np.zeros((WIDTH, channels)),
            blame=np.zeros((channels, causes)),
            sample=np.zeros(1 + channels * horizon, np.float32),
        )


class Span(NamedTuple):
    """One worker's part of a numbered stream of rollouts: every `stride`th batch."""

    seed: int
    start: int
    """The first rollout of its first batch."""
    stop: int
    stride: int


@kernel
def grow(
    model: ModelHandle, batch: Batch, walk: Walk, tree: Tree, algorithm: Algorithm, span: Span
) -> int:
    """Select, expand, roll out and back up. Return the steps simulated."""
    steps = 0
    for first in range(span.start, span.stop, span.stride * WIDTH):
        if first < span.stride * WIDTH:
            clear(tree)
        worlds = min(WIDTH, span.stop - first)
        steps += _roll_out(model, batch, walk, tree, algorithm, mix(span.seed, first), worlds, NONE)
        for world in range(worlds):
            _write_sample(walk, algorithm, world)
            back_up(tree, algorithm, walk.path[world, : walk.length[world]], walk.sample)
    return steps


@kernel
def check(
    model: ModelHandle,
    batch: Batch,
    walk: Walk,
    tree: Tree,
    algorithm: Algorithm,
    seed: int,
    start: int,
    action: int,
    queue: WorkQueue,
) -> int:
    """Take `action` and follow the frozen tree, in whichever of the queue's batches are free.

    Its rollouts are numbered from `start`. Return the steps simulated.
    """
    steps, first = 0, claim(queue)
    while first < len(queue.value):
        worlds = min(WIDTH, len(queue.value) - first)
        steps += _roll_out(
            model, batch, walk, tree, algorithm, mix(seed, start + first), worlds, action
        )
        file_batch(queue, first, walk.value, walk.loss, walk.blame, batch.rare)
        first = claim(queue)
    return steps


@kernel
def _roll_out(
    model: ModelHandle,
    batch: Batch,
    walk: Walk,
    tree: Tree,
    algorithm: Algorithm,
    seed: int,
    worlds: int,
    first: int,
) -> int:
    """Run a batch to the horizon: exploring if `first` is NONE, else by the plan after `first`."""
    exploring = first == NONE
    _start(batch, walk, worlds)
    begin(model, batch, seed)
    horizon, discount = algorithm.horizon, algorithm.discount
    max_return = horizon if discount == 1 else (1 - discount**horizon) / (1 - discount)
    steps, weight = 0, 1.0 / max_return
    for depth in range(horizon):
        running = 0
        for world in range(worlds):
            running += 1 if batch.alive[world] else 0
            node, option = walk.node[world], hand_over(tree)
            if node != NONE:
                if not exploring:
                    option = first if depth == 0 else _planned(tree, node, batch, world)
                else:
                    option = select(tree, algorithm, node, batch, world)
                _record_option(walk, tree, world, option, exploring)
            batch.action[world] = DEFAULT_POLICY if option == hand_over(tree) else option
        if not running:
            break
        step(model, batch, horizon - depth)
        steps += running
        for world in range(worlds):
            _accumulate(batch, walk, algorithm, world, weight)
            if walk.node[world] != NONE:
                walk.node[world] = _descend(batch, walk, tree, algorithm, world, depth, exploring)
        weight *= discount
    return steps


@inline
def _start(batch: Batch, walk: Walk, worlds: int) -> None:
    for world in range(WIDTH):
        batch.alive[world] = 1.0 if world < worlds else 0.0
        batch.action[world] = DEFAULT_POLICY
        walk.node[world], walk.length[world], walk.value[world] = ROOT, 0, 0.0
        for k in range(walk.loss.shape[1]):
            walk.loss[world, k] = 0.0
    for k in range(walk.blame.shape[0]):
        for cause in range(walk.blame.shape[1]):
            walk.blame[k, cause] = 0.0


@inline
def _planned(tree: Tree, node: int, batch: Batch, world: int) -> int:
    """Return the plan's option, or hand over if it makes no sense in this world."""
    best = tree.best[node]
    return best if 0 <= best < hand_over(tree) and batch.allowed[best, world] else hand_over(tree)


@inline
def _record_option(walk: Walk, tree: Tree, world: int, option: int, exploring: bool) -> None:
    node, depth = walk.node[world], walk.length[world]
    walk.path[world, depth, 0], walk.path[world, depth, 1] = node, option
    walk.length[world] += 1
    if exploring:
        tree.visits[node] += 1
        tree.tries[node, option] += 1


@inline
def _accumulate(batch: Batch, walk: Walk, algorithm: Algorithm, world: int, weight: float) -> None:
    walk.value[world] += weight * batch.reward[world]
    for k in range(walk.loss.shape[1]):
        if batch.cost[k, world] > 0:
            walk.loss[world, k] += batch.cost[k, world] / algorithm.horizon
            walk.blame[k, int(batch.cause[k, world])] += batch.cost[k, world]


@inline
def _descend(
    batch: Batch, walk: Walk, tree: Tree, algorithm: Algorithm, world: int, depth: int, expand: bool
) -> int:
    if (
        batch.action[world] == DEFAULT_POLICY
        or not batch.alive[world]
        or depth + 1 == algorithm.horizon
    ):
        return NONE
    option = walk.path[world, depth, 1]
    return child(tree, walk.node[world], option, batch.outcome[world], depth, expand)


@inline
def _write_sample(walk: Walk, algorithm: Algorithm, world: int) -> None:
    for i in range(len(walk.sample)):
        walk.sample[i] = 0.0
    bins, total = walk.path.shape[1], 0.0
    for k in range(walk.loss.shape[1]):
        add_loss(walk.sample[1 + k * bins : 1 + k * bins + algorithm.horizon], walk.loss[world, k])
        total += walk.loss[world, k]
    walk.sample[0] = to_payoff(algorithm, walk.value[world], total)
