"""The pilot's experience: short drives in the planner's own model, from recorded scenes."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.config import CHANNELS
from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import store
from risk_planner.core.structs import Array
from risk_planner.highway_env.pilot import pilot
from risk_planner.highway_env.pilot.features import CAR_ROWS, NEAR, OWN_ROWS
from risk_planner.rollout.sampling import begin
from risk_planner.rollout.step import step
from risk_planner.search import WIDTH, Batch
from risk_planner.world.records import EGO
from risk_planner.world.state import Model, Observation

STEPS = 10
"""The length of a drive [s]. The pilot's own estimate stands for what follows."""
SLOTS = 8
"""Most cars that are noted in a step, the most relevant first."""
_HEADWAY = CHANNELS.index("headway")
_HEADWAY_WEIGHT = 0.15
"""Reward given up for a unit of headway cost, so that the pilot's plans keep to that threshold."""


class Experience(NamedTuple):
    """Each array starts [drives, STEPS, WIDTH]; `value` has one step more."""

    own: Annotated[Array, np.float32, 4]
    cars: Annotated[Array, np.float32, 5]
    mask: Annotated[Array, bool, 4]
    """Which slots of `cars` are filled."""
    allowed: Annotated[Array, bool, 4]
    action: Annotated[Array, np.int64, 3]
    chance: Annotated[Array, np.float32, 3]
    reward: Annotated[Array, np.float32, 3]
    alive: Annotated[Array, bool, 3]
    """Before the step. This too has one step more."""
    value: Annotated[Array, np.float32, 3]

    @staticmethod
    def allocate(drives: int) -> Experience:
        shape, longer = (drives, STEPS, WIDTH), (drives, STEPS + 1, WIDTH)
        return Experience(
            own=np.zeros((*shape, OWN_ROWS), np.float32),
            cars=np.zeros((*shape, SLOTS, CAR_ROWS), np.float32),
            mask=np.zeros((*shape, SLOTS), np.bool_),
            allowed=np.zeros((*shape, pilot.ACTIONS), np.bool_),
            action=np.zeros(shape, np.int64),
            chance=np.zeros(shape, np.float32),
            reward=np.zeros(shape, np.float32),
            alive=np.zeros(longer, np.bool_),
            value=np.zeros(longer, np.float32),
        )


@kernel
def drive(
    model: Model,
    batch: Batch,
    seed: int,
    uniform: Annotated[Array, np.float32, 2],
    out: Experience,
    row: int,
) -> None:
    """Fill one row of `out`. Actions are drawn by `uniform`, [STEPS, WIDTH] numbers in [0, 1)."""
    obs = model.observation
    store(batch.alive, 1.0)
    begin(model, batch, seed)
    for t in range(STEPS + 1):
        pilot.evaluate(obs)
        outputs = obs.activations
        for world in range(WIDTH):
            out.alive[row, t, world] = batch.alive[world] > 0
            out.value[row, t, world] = outputs[pilot.VALUE, world]
        if t == STEPS:
            break
        _note_features(obs, out.own[row, t], out.cars[row, t], out.mask[row, t])
        for world in range(WIDTH):
            action, chance = _draw(outputs, batch, world, uniform[t, world])
            batch.action[world] = out.action[row, t, world] = action
            out.chance[row, t, world] = chance
            for action in range(pilot.ACTIONS):
                out.allowed[row, t, world, action] = batch.allowed[action, world] > 0
        step(model, batch, 1)
        for world in range(WIDTH):
            penalty = _HEADWAY_WEIGHT * batch.cost[_HEADWAY, world]
            out.reward[row, t, world] = batch.reward[world] - penalty


@inline
def _draw(
    scores: NDArray[np.float32], batch: Batch, world: int, uniform: float
) -> tuple[int, float]:
    """Draw from the softmax of the allowed actions' scores, which it overwrites."""
    highest, total = -np.inf, 0.0
    for action in range(pilot.ACTIONS):
        if batch.allowed[action, world]:
            highest = max(highest, scores[action, world])
    for action in range(pilot.ACTIONS):
        allowed = batch.allowed[action, world] > 0
        scores[action, world] = np.exp(scores[action, world] - highest) if allowed else 0.0
        total += scores[action, world]
    chosen, passed = 0, 0.0
    for action in range(pilot.ACTIONS):
        if scores[action, world] > 0 and passed <= uniform * total:
            chosen = action
        passed += scores[action, world]
    return chosen, scores[chosen, world] / total


@inline
def _note_features(
    obs: Observation,
    own: NDArray[np.float32],
    cars: NDArray[np.float32],
    mask: NDArray[np.bool_],
) -> None:
    """Copy the pilot's last inputs, by world."""
    for world in range(WIDTH):
        for i in range(OWN_ROWS):
            own[world, i] = obs.features[EGO, i, world]
        slot = 0
        for features in obs.features[1 : obs.root.setup[0].cars]:
            if features[NEAR, world] and slot < SLOTS:
                for i in range(CAR_ROWS):
                    cars[world, slot, i] = features[i, world]
                slot += 1
        for i in range(SLOTS):
            mask[world, i] = i < slot
