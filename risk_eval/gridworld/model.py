"""Grid-World-Hazard as a model for the search."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from risk_eval.gridworld.routes import default_policy
from risk_eval.gridworld.world import MOVES, World
from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Struct
from risk_planner.search import DEFAULT_POLICY, WIDTH, Batch, ModelSpec, mix

_SEED, _STEPS, _BATCHES = range(3)


class Model(Struct):
    """A world's tables, and the state of WIDTH walks through it."""

    successors: Annotated[Array, np.int64, 3]
    hazard: Annotated[Array, np.int64]
    prize: Annotated[Array, np.float64]
    goal: int
    slip: Annotated[Array, np.float64]
    """[1] An array, so that a plan can be audited under another slip."""
    default: Annotated[Array, np.int64]
    """[cells] The default policy."""
    sensible: Annotated[Array, bool, 2]
    """[cells, actions] The moves that the search considers."""
    root: int
    cell: Annotated[Array, np.int64]
    """[WIDTH]"""
    cost: Annotated[Array, np.int64]
    """[WIDTH] Since the root."""
    counters: Annotated[Array, np.int64]
    """[3] Indexed by _SEED, _STEPS and _BATCHES."""
    arrivals: Annotated[Array, np.int64, 2]
    """[recorded batches, WIDTH] The steps left when each rollout made for the goal, or 0."""

    @staticmethod
    def of(world: World, recorded_batches: int = 0) -> Model:
        return Model(
            successors=np.ascontiguousarray(world.successors),
            hazard=world.hazard,
            prize=world.prize,
            goal=world.goal,
            slip=np.array([world.slip], np.float64),
            default=default_policy(world),
            sensible=np.ones((len(world.hazard), len(MOVES)), bool),
            root=world.start,
            cell=np.zeros(WIDTH, np.int64),
            cost=np.zeros(WIDTH, np.int64),
            counters=np.zeros(3, np.int64),
            arrivals=np.zeros((recorded_batches, WIDTH), np.int64),
        )


@inline
def _place(model: Model, batch: Batch, walk: int, cell: int) -> None:
    model.cell[walk] = cell
    for action in range(len(MOVES)):
        batch.allowed[action, walk] = model.sensible[cell, action]


@kernel
def _begin(model: Model, batch: Batch, seed: int) -> None:
    model.counters[_SEED], model.counters[_STEPS] = seed, 0
    model.counters[_BATCHES] += 1
    for walk in range(WIDTH):
        _place(model, batch, walk, model.root)
        model.cost[walk] = 0


@kernel
def _step(model: Model, batch: Batch, steps_left: int) -> None:
    slip = model.slip[0]
    for walk in range(WIDTH):
        batch.reward[walk] = batch.cost[0, walk] = 0.0
        if not batch.alive[walk]:
            continue
        cell, action = model.cell[walk], int(batch.action[walk])
        if action == DEFAULT_POLICY:
            action = model.default[cell]
        draw = mix(model.counters[_SEED], model.counters[_STEPS] * WIDTH + walk) / 2.0**63
        cell = model.successors[cell, action, (draw < slip) + (draw < slip / 2)]
        _place(model, batch, walk, cell)
        model.cost[walk] += model.hazard[cell]
        batch.cost[0, walk] = model.hazard[cell]
        batch.outcome[walk] = model.cost[walk] * len(model.hazard) + cell
        if cell == model.goal:
            batch.reward[walk], batch.alive[walk] = model.prize[steps_left], 0.0
            if model.counters[_BATCHES] <= len(model.arrivals):
                model.arrivals[model.counters[_BATCHES] - 1, walk] = steps_left
    model.counters[_STEPS] += 1


SPEC = ModelSpec(_begin, _step, actions=len(MOVES), channels=1)
