"""Drives as CommonRoad's states and solution files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from commonroad.common import solution
from commonroad.scenario.scenario import ScenarioID
from commonroad.scenario.state import KSState
from commonroad.scenario.trajectory import Trajectory

from sim_bridge.problems.vehicle import VEHICLE_2
from sim_bridge.problems.verdict import Outcome


def state_of(step: int, row: Sequence[float]) -> KSState:
    """Return a row of `Outcome.states`. The checker takes the position for the centre's."""
    x, y, heading, speed, steering = row
    return KSState(
        time_step=step,
        position=np.array([x, y]),
        orientation=heading,
        velocity=speed,
        steering_angle=steering,
    )


def solution_xml(outcomes: Mapping[int, Outcome]) -> str:
    """Return the solution file for one scenario's drives, given by their problems' ids."""
    drives = [
        solution.PlanningProblemSolution(
            problem,
            solution.VehicleModel.KS,
            VEHICLE_2,
            solution.CostFunction.SM1,
            Trajectory(
                outcome.first_step,
                [state_of(*pair) for pair in enumerate(outcome.states, outcome.first_step)],
            ),
        )
        for problem, outcome in outcomes.items()
    ]
    first = next(iter(outcomes.values()))
    scenario_id = ScenarioID.from_benchmark_id(first.scenario_id, first.version)
    return str(solution.CommonRoadSolutionWriter(solution.Solution(scenario_id, drives)).dump())
