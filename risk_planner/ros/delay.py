"""Planning for a vehicle that answers late: from where it will be when the plan takes effect."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from risk_planner.decision import Decision
from risk_planner.ros.alignment import advance_ego, advance_vehicles
from risk_planner.scene import Ego, Scene


def delayed(scene: Scene, yaw_rate: float, delay: float) -> Scene:
    """Let everything drive on for `delay`. The scene keeps its time, which names the decision.

    So the deadline comes sooner instead.
    """
    ego, mission = advance_ego(scene.ego, yaw_rate, delay), scene.mission
    if mission.deadline is not None:
        mission = dataclasses.replace(mission, deadline=mission.deadline - delay)
    vehicles = advance_vehicles(scene.vehicles, delay)
    return dataclasses.replace(scene, ego=ego, vehicles=vehicles, mission=mission)


def from_the_present(decision: Decision, ego: Ego, delay: float) -> Decision:
    """Make the times of a plan for the delayed scene count from the real one, where `ego` is.

    The rows before the plan's start have its first controls, since those are due now.
    """
    if not (decision.trajectory and delay):
        return decision
    rows, present = np.array(decision.trajectory), (ego.x, ego.y, ego.heading, max(ego.speed, 0.0))
    rows[:, 1:] = _later(rows[:, 0], rows[:, 1:], (*present, *rows[0, 5:]), delay)
    path = _later(np.arange(len(decision.path)), np.array(decision.path), present, delay)
    return dataclasses.replace(
        decision, trajectory=tuple(map(tuple, rows.tolist())), path=tuple(map(tuple, path.tolist()))
    )


def _later(
    times: np.ndarray, table: np.ndarray, first: tuple[float, ...], delay: float
) -> np.ndarray:
    """The table's columns begin with x, y and heading."""
    x, y, heading, *rest = np.vstack((first, table)).T
    known = np.concatenate(([0.0], times + delay))
    x, y, heading, *rest = (np.interp(times, known, it) for it in (x, y, np.unwrap(heading), *rest))
    return np.column_stack((x, y, (heading + math.pi) % math.tau - math.pi, *rest))
