"""What the recording itself shows at each decision: time to collision, and the driver's choice."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from risk_eval.replay.rerun import Step
from risk_planner import Lane, Scene, Vehicle
from risk_planner.maps import lanes_at
from risk_planner.scene import MAX_COORDINATE, MAX_SIZE, MAX_SPEED

MAX_TIME_TO_COLLISION = 10.0
"""A later collision is not reported [s]."""
LOOK_AHEAD = 3
"""The planner's intent and the driver's deed are compared this long after a decision [s]."""
SPEED_CHANGE = 1.5
"""A smaller change over `LOOK_AHEAD` counts as keeping the speed [m/s]."""
MIN_THRESHOLD = 1e-3
"""Risks are compared as shares of their thresholds, and a lower threshold counts as this."""
MANOEUVRES = {"lane": ("left", "keep", "right"), "speed": ("faster", "keep", "slower")}

_TOLERANCE = 0.25
"""How far from `LOOK_AHEAD` the recorded scene may be [s]."""
_MAX_FIGURES = {
    **dict.fromkeys(("x", "y", "heading"), MAX_COORDINATE),
    **dict.fromkeys(("vx", "vy"), MAX_SPEED),
    **dict.fromkeys(("length", "width"), MAX_SIZE),
}


def measured(steps: Iterable[Step]) -> Iterator[Step]:
    """Add the findings to each step, holding it back until its future has been seen."""
    waiting: deque[Step] = deque()
    for step in steps:
        waiting.append(step)
        while step.tick.time - waiting[0].tick.time > LOOK_AHEAD + _TOLERANCE:
            yield _measure(waiting.popleft(), waiting)
    while waiting:
        yield _measure(waiting.popleft(), waiting)


def bad_figures(vehicle: Vehicle) -> set[str]:
    """Name those that are not numbers, or are absurd."""
    return {name for name, most in _MAX_FIGURES.items() if not abs(getattr(vehicle, name)) <= most}


def placed_vehicles(scene: Scene) -> list[Vehicle]:
    """Return the objects whose position is known, with 0 for any other figure that is bad."""
    placed = []
    for vehicle in scene.vehicles:
        zeros: dict[str, Any] = dict.fromkeys(bad_figures(vehicle), 0.0)
        if not zeros.keys() & {"x", "y"}:
            placed.append(replace(vehicle, **zeros) if zeros else vehicle)
    return placed


def time_to_collision(scene: Scene) -> tuple[float, int] | None:
    """Return when the ego's box first touches another, and whose, if all keep their velocity."""
    ego, vehicles = scene.ego, placed_vehicles(scene)
    if not vehicles:
        return None
    table = np.array([(v.x, v.y, v.vx, v.vy, v.heading, v.length, v.width) for v in vehicles])
    x, y, vx, vy, heading, length, width = table.T
    # Two boxes overlap just when their shadows do on each of their four axes.
    own_heading = np.full_like(heading, ego.heading)
    axis = np.array([own_heading, own_heading + np.pi / 2, heading, heading + np.pi / 2])
    reach = sum(
        (along * np.abs(np.cos(axis - facing)) + across * np.abs(np.sin(axis - facing))) / 2
        for facing, along, across in (
            (ego.heading, ego.length, ego.width),
            (heading, length, width),
        )
    )
    gap = (x - ego.x) * np.cos(axis) + (y - ego.y) * np.sin(axis)
    drift = vx * np.cos(axis) + vy * np.sin(axis) - ego.speed * np.cos(axis - ego.heading)
    drift = np.where(np.abs(drift) < 1e-9, 1e-9, drift)
    enter, leave = np.sort([(-reach - gap) / drift, (reach - gap) / drift], axis=0)
    first = np.maximum(enter.max(axis=0), 0.0)
    times = np.where(first <= leave.min(axis=0), first, np.inf)
    nearest = int(np.argmin(times))
    if times[nearest] > MAX_TIME_TO_COLLISION:
        return None
    return float(times[nearest]), vehicles[nearest].id


def intent(step: Step) -> tuple[str, str] | None:
    """Name the lane and the speed manoeuvre that the planner means to make by `LOOK_AHEAD`."""
    scene, path = step.tick.snapshot.scene, step.decision.path
    if not (scene and path and (lane := _lane_of(scene))):
        return None
    x, y, _, speed = path[: LOOK_AHEAD + 1][-1]
    return _manoeuvre(scene, lane, x, y, speed)


def _lane_of(scene: Scene) -> Lane | None:
    """Lanes overlap in a junction, and a turn would seem to leave any but the route's."""
    lanes = lanes_at(scene.road, scene.ego.x, scene.ego.y, scene.ego.heading)
    return min(lanes, key=lambda lane: lane.id not in scene.mission.route, default=None)


def _measure(step: Step, later: Iterable[Step]) -> Step:
    scene, path = step.tick.snapshot.scene, step.decision.path
    collision = time_to_collision(scene) if scene else None
    planner: tuple[str | None, str | None] = (None, None)
    driver = planner
    future = _future(step, later) if len(path) > LOOK_AHEAD else None
    if scene and future and (lane := _lane_of(scene)):
        planner = intent(step) or planner
        driver = _manoeuvre(scene, lane, future.ego.x, future.ego.y, future.ego.speed)
    step.findings |= {
        "time_to_collision": collision[0] if collision else None,
        "collision_object": collision[1] if collision else None,
        **{f"planner_{name}": value for name, value in zip(MANOEUVRES, planner, strict=True)},
        **{f"driver_{name}": value for name, value in zip(MANOEUVRES, driver, strict=True)},
    }
    return step


def _future(step: Step, later: Iterable[Step]) -> Scene | None:
    """Find the scene `LOOK_AHEAD` on, unless the drive ends or starts anew before then."""
    start = previous = step.decision.stamp
    best, error = None, _TOLERANCE
    for scene in filter(None, (other.tick.snapshot.scene for other in later)):
        if not 0 <= scene.time - previous < LOOK_AHEAD:
            break
        previous = scene.time
        if abs(scene.time - start - LOOK_AHEAD) < error:
            best, error = scene, abs(scene.time - start - LOOK_AHEAD)
    return best


def _manoeuvre(scene: Scene, lane: Lane, x: float, y: float, speed: float) -> tuple[str, str]:
    """Name the way from the scene's ego, on `lane`, to a later position and speed."""
    lanes_aside = _lanes_aside(scene, lane, x, y)
    change = speed - scene.ego.speed
    return (
        "left" if lanes_aside > 0.5 else "right" if lanes_aside < -0.5 else "keep",
        "faster" if change > SPEED_CHANGE else "slower" if change < -SPEED_CHANGE else "keep",
    )


def _lanes_aside(scene: Scene, lane: Lane, x: float, y: float) -> float:
    """Return how many lane widths a point lies to the left of `lane` or the lanes that follow."""
    offsets, frontier, visited = [], [lane], {lane.id}
    while frontier:
        lane = frontier.pop()
        station, offset = lane.project(x, y)
        if station <= lane.length or not lane.successors:
            offsets.append(offset / lane.width)
        else:
            frontier += [scene.road.lane(key) for key in lane.successors if key not in visited]
            visited.update(lane.successors)
    return min(offsets, key=abs, default=0.0)
