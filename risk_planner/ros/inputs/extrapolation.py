"""Carrying the ego and the traffic forward in time, and a plan back to when they were observed.

The two are observed at different moments, both arrive late, and the vehicle answers later still.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from risk_planner.decision import Decision
from risk_planner.ros.messages.geometry import rotate
from risk_planner.scene import MAX_SPEED, Ego, Scene, Vehicle


def advance_ego(ego: Ego, yaw_rate: float, duration: float) -> Ego:
    """Move the ego on at constant speed and rate of turn."""
    turn = yaw_rate * duration
    dx, dy = rotate(ego.speed * duration, 0.0, ego.heading + turn / 2)
    return dataclasses.replace(ego, x=ego.x + dx, y=ego.y + dy, heading=ego.heading + turn)


def advance_vehicles(vehicles: tuple[Vehicle, ...], duration: float) -> tuple[Vehicle, ...]:
    """Move each object on at constant velocity. One whose velocity is absurd keeps its place."""
    if duration == 0:
        return vehicles
    return tuple(
        dataclasses.replace(
            v,
            x=v.x + v.vx * duration,
            y=v.y + v.vy * duration,
            predictions=v.predictions and tuple(each.later(duration) for each in v.predictions),
        )
        if math.hypot(v.vx, v.vy) <= MAX_SPEED
        else v
        for v in vehicles
    )


def delayed(scene: Scene, yaw_rate: float, delay: float, lateness: float = 0.0) -> Scene:
    """Let everything drive on to the present, `lateness` after the scene, and then for `delay`.

    The delay is the same at every tick, so it leaves the time alone, and the deadline comes sooner.
    """
    mission = scene.mission
    if mission.deadline is not None:
        mission = dataclasses.replace(mission, deadline=mission.deadline - delay)
    return dataclasses.replace(
        scene,
        time=scene.time + lateness,
        age=scene.age + lateness + delay,
        ego=advance_ego(scene.ego, yaw_rate, lateness + delay),
        vehicles=advance_vehicles(scene.vehicles, lateness + delay),
        mission=mission,
    )


def from_earlier(decision: Decision, ego: Ego | None, wait: float) -> Decision:
    """Make a plan's times and distances count from `wait` before its start, when `ego` was seen.

    The rows before the plan's start have its first controls, since those are due now.
    """
    if not (decision.trajectory and wait):
        return decision
    rows = np.array(decision.trajectory)
    start = Ego(*rows[0, 1:5].tolist())
    ego = ego or advance_ego(start, start.speed * rows[0, 6], -wait)
    first = ego.x, ego.y, ego.heading, max(ego.speed, 0.0)
    rows[:, 1:] = _later(rows[:, 0], rows[:, 1:], (*first, *rows[0, 5:]), wait)
    path = np.reshape(decision.path, (-1, len(first)))
    driven, _ = rotate(start.x - ego.x, start.y - ego.y, -ego.heading)
    return dataclasses.replace(
        decision,
        trajectory=tuple(map(tuple, rows.tolist())),
        path=tuple(map(tuple, _later(np.arange(len(path)), path, first, wait).tolist())),
        stop_within=decision.stop_within + max(driven, 0.0),
    )


def _later(
    times: np.ndarray, table: np.ndarray, first: tuple[float, ...], delay: float
) -> np.ndarray:
    """The table's columns begin with x, y and heading."""
    x, y, heading, *rest = np.vstack((first, table)).T
    known = np.concatenate(([0.0], times + delay))
    x, y, heading, *rest = (
        np.interp(times, known, column) for column in (x, y, np.unwrap(heading), *rest)
    )
    return np.column_stack((x, y, (heading + math.pi) % math.tau - math.pi, *rest))
