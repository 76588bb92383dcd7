"""Closed-loop drives at several time budgets, with the simulator's own rate beside them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from risk_eval.speed.stock_highway import FIRST_SEED, StockHighway
from risk_planner import Decision, Planner, PlannerConfig, Status
from risk_planner.ros.garbage_collection import frozen_heap
from sim_bridge.episode import Episode
from sim_bridge.scenarios import SUMO, world_of

SCENARIOS = ("highway-fast", "intersection", "sumo-motorway", "sumo-town")
"""A motorway and a town for highway-env's ego, and the same for the simulated car."""


@dataclass(frozen=True)
class BudgetFigures:
    time_budget: float
    decisions: int
    certified_share: float
    planning_time_p99: float
    rollouts: float
    """Of a mean decision."""
    simulated_steps_per_second: float
    """On one thread, in the time of whole decisions. A step is a simulated second."""


@dataclass(frozen=True)
class ScenarioFigures:
    simulator: str
    simulator_steps_per_second: float
    """Simulated seconds in a second of `env.step`, or of libsumo's `simulationStep`."""
    highway_fast_steps_per_second: float
    """Of `env.step`, during the same drives."""
    budgets: tuple[BudgetFigures, ...]


def measure_scenario(
    scenario: str, config: PlannerConfig, budgets: Sequence[float], episodes: int, seconds: float
) -> ScenarioFigures:
    """Drive each seed once at each budget, for at most `seconds`.

    Raises ImportError for one of SUMO's without the sumo extra.
    """
    made: dict[float, list[Decision]] = {budget: [] for budget in budgets}
    # The budgets take turns, so that a change in the host's load meets them alike.
    drives = [(FIRST_SEED + number, budget) for number in range(episodes) for budget in budgets]
    # Each has a planner of its own, or only the first would pay for digesting a route.
    planners = {budget: Planner(replace(config, time_budget=budget)) for budget in budgets}
    stepping, simulated, period, highway_fast = 0.0, 0.0, 1.0, StockHighway()
    if world_of(scenario) is SUMO:
        from sim_bridge.sumo.simulator import SumoSimulator

        simulator: StockHighway | SumoSimulator = SumoSimulator(scenario)
        period /= SumoSimulator.rate
    else:
        simulator = StockHighway(scenario)
    with closing(simulator), frozen_heap():  # As in the node.
        for seed, budget in tqdm(drives, desc=scenario, unit="drive", leave=False, disable=None):
            planner = planners[budget]
            planner.reset()
            simulator.reset(Episode(scenario, config.algorithm, seed))
            stepping -= simulator.stepping_time
            for _ in range(max(round(seconds / period), 1)):
                scene = simulator.sense()
                planner.prepare(scene.road)
                made[budget].append(decision := planner.plan(scene))
                planner.prepare_next()
                simulated += period
                highway_fast.keep_up_with(simulated)
                if simulator.step(decision):
                    break
            stepping += simulator.stepping_time
    return ScenarioFigures(
        simulator="libsumo" if world_of(scenario) is SUMO else "highway-env",
        simulator_steps_per_second=simulated / stepping,
        highway_fast_steps_per_second=highway_fast.steps_per_second,
        budgets=tuple(_figures(*item) for item in made.items()),
    )


def _figures(budget: float, decisions: list[Decision]) -> BudgetFigures:
    times = [decision.planning_time for decision in decisions]
    return BudgetFigures(
        time_budget=budget,
        decisions=len(decisions),
        certified_share=float(np.mean([made.status == Status.CERTIFIED for made in decisions])),
        planning_time_p99=float(np.percentile(times, 99)),
        rollouts=float(np.mean([made.rollouts for made in decisions])),
        simulated_steps_per_second=sum(made.simulated_steps for made in decisions) / sum(times),
    )
