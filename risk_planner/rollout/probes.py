"""Kernels for looking into the model from Python, outside a search."""

from __future__ import annotations

from risk_planner import ego, policies
from risk_planner.core.kernels import kernel
from risk_planner.core.model import Batch
from risk_planner.core.simd import store
from risk_planner.costs import measure
from risk_planner.prediction.background import note_background
from risk_planner.prediction.profiles import find_leaders, locate_cars
from risk_planner.world.state import Model


@kernel
def relocate(model: Model) -> None:
    locate_cars(model.root.setup[0].profile, model)


@kernel
def default_choice(model: Model, batch: Batch) -> None:
    policies.choose(model.root.setup[0].policy, model.observation, batch)


@kernel
def survey_traffic(model: Model, simulated: int) -> None:
    """Find each watched car's leader, and the background traffic of the first `simulated` cars."""
    find_leaders(model.root.setup[0].profile, model)
    note_background(model, simulated)


@kernel
def measure_costs(model: Model, batch: Batch) -> None:
    ego.perceive(model.root.setup[0].controller, model.observation)
    for k in range(len(batch.cost)):
        store(batch.cost[k], measure(k, model, 0.0)[0])
