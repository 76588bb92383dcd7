"""Kernels for looking into the model from Python, outside a search."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from risk_planner import plugins
from risk_planner.core.kernels import kernel
from risk_planner.core.model import WIDTH, Batch, mix
from risk_planner.core.simd import bundle, store
from risk_planner.core.structs import Array
from risk_planner.costs import measure
from risk_planner.ego.controller import IDLE
from risk_planner.prediction.background import note_background
from risk_planner.rollout.sampling import begin
from risk_planner.rollout.step import advance, step
from risk_planner.world.records import FRAMES
from risk_planner.world.state import Model

_Places = Annotated[Array, np.float32, 3]


@kernel
def relocate(model: Model) -> None:
    plugins.locate_cars(model.root.setup[0].profile, model)


@kernel
def default_choice(model: Model, batch: Batch) -> None:
    plugins.choose_action(model.root.setup[0].policy, model.observation, batch)


@kernel
def survey_traffic(model: Model, simulated: int) -> None:
    """Find each watched car's leader, and the background traffic of the first `simulated` cars."""
    plugins.find_leaders(model.root.setup[0].profile, model)
    note_background(model, simulated)


@kernel
def measure_costs(model: Model, batch: Batch) -> None:
    plugins.perceive(model.root.setup[0].controller, model.observation)
    for k in range(len(batch.cost)):
        store(batch.cost[k], measure(k, model, 0.0)[0])


@kernel
def sample_places(model: Model, batch: Batch, seed: int, x: _Places, y: _Places) -> None:
    """Fill [steps, cars, rollouts] with where each car is after each step."""
    for first in range(0, x.shape[2], WIDTH):
        store(batch.alive, 1.0)
        begin(model, batch, mix(seed, first))
        for number in range(len(x)):
            store(batch.action, IDLE)
            step(model, batch, len(x) - number)
            for index in range(x.shape[1]):
                store(x[number, index, first:], bundle(model.cars[index]).x)
                store(y[number, index, first:], bundle(model.cars[index]).y)


@kernel
def replay(
    model: Model,
    batch: Batch,
    frames: int,
    phases: Annotated[Array, np.int64],
    worlds: Annotated[Array, np.float32, 4],
) -> None:
    """Fill [cars, fields of DRIVER, phases, WIDTH] with each car after so many frames."""
    for number in range(len(phases)):
        model.root.setup[0].phase = phases[number]
        begin(model, batch, mix(frames, number))
        for frame in range(frames):
            advance(model, frame % FRAMES, 1)
        for index in range(model.root.setup[0].cars):
            car = bundle(model.cars[index])
            fields = (
                *(car.x, car.y, car.cos, car.sin, car.speed),
                *(car.desired_speed, car.comfortable_acceleration, car.closing_factor),
                *(car.jam_gap, car.time_gap, car.lane_change_chance, car.disturbance),
                *(car.arc, car.next, car.yielding, car.wrecked, car.countdown),
            )
            for row in range(len(fields)):
                store(worlds[index, row, number], fields[row])
