"""CommonRoad obstacles as tracks of boxes. An uncertain state is taken at its middle."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_planner import Kind, Vehicle
from sim_bridge.recorded.recording import Track
from sim_bridge.vehicle import TICK

MAX_GAP = 10.0
"""Between two states of one obstacle [s]."""
MAX_TIME = 1e9
"""Of any state; a stamp in a bag holds little more [s]."""
MAX_TRACKED = 200_000.0
"""The durations of all of a scenario's tracks together [s]."""
_KINDS = {
    "pedestrian": Kind.PEDESTRIAN,
    **dict.fromkeys(("bicycle", "motorcycle"), Kind.RIDER),
    **dict.fromkeys(("train", "parkedVehicle"), Kind.OBSTACLE),
}
_SCENERY = {"roadBoundary", "building", "median_strip"}
"""Outlines that follow the road, so that a box around one would cover the lanes."""
_STANDING = 0.1
"""Below this, a velocity has no direction to speak of [m/s]."""
_PLAINLY_MOVING = 1.0
"""Above this, noise in the positions cannot hide which way an object goes [m/s]."""


def tracks_of(scenario: Any) -> dict[int, Track]:
    """Raises ValueError, before any track is filled in, for a scenario past the limits."""
    if not 0 < scenario.dt <= MAX_GAP:
        raise ValueError(
            f"the time step must be positive and at most {MAX_GAP:g} s, not {scenario.dt:g}"
        )
    return _tracks([(each, _states(each)) for each in scenario.dynamic_obstacles], scenario.dt)


def set_tracks_of(scenario: Any) -> dict[int, Track]:
    """Return a track through the middle of each set-based prediction. Nobody recorded these."""
    histories = []
    for obstacle in scenario.dynamic_obstacles:
        if obstacle.prediction and not hasattr(obstacle.prediction, "trajectory"):
            sets = obstacle.prediction.occupancies
            later = (SimpleNamespace(time_step=step, position=area) for step, area in sets.items())
            histories.append((obstacle, [obstacle.initial_state, *later]))
    return _tracks(histories, scenario.dt)


def _tracks(histories: list[tuple[Any, list[Any]]], time_step: float) -> dict[int, Track]:
    timed = [(each, states, _times(each, states, time_step)) for each, states in histories]
    if (tracked := sum(np.ptp(times) for *_, times in timed)) > MAX_TRACKED:
        raise ValueError(f"its tracks last {tracked:.0f} s in all; the limit is {MAX_TRACKED:.0f}")
    return {each.obstacle_id: _track(each, states, times) for each, states, times in timed}


def _states(obstacle: Any) -> list[Any]:
    trajectory = getattr(obstacle.prediction, "trajectory", None)
    return [obstacle.initial_state, *(trajectory.state_list if trajectory else ())]


def _times(obstacle: Any, states: list[Any], time_step: float) -> NDArray[np.float64]:
    times = np.array([_middle(state.time_step) for state in states]) * time_step
    if not (np.abs(times).max() <= MAX_TIME and np.diff(times).max(initial=0.0) <= MAX_GAP):
        raise ValueError(
            f"obstacle {obstacle.obstacle_id} has states that are more than {MAX_GAP:g} s apart, "
            f"or later than {MAX_TIME:g} s"
        )
    return times


def _track(obstacle: Any, states: list[Any], times: NDArray[np.float64]) -> Track:
    """Return the obstacle at every tick. With no trajectory, it is there for one tick."""
    motion = _motion(states, times)
    if not (np.isfinite(motion).all() and (np.diff(times) > 0).all()):
        raise ValueError(f"obstacle {obstacle.obstacle_id} has a non-finite or out-of-order state")
    first = math.ceil(times[0] / TICK - 1e-6)
    ticks = np.arange(first, max(math.floor(times[-1] / TICK + 1e-6), first) + 1)
    rows = np.column_stack([np.interp(ticks * TICK, times, column) for column in motion.T])
    kind = _KINDS.get(obstacle.obstacle_type.value, Kind.VEHICLE)
    return Track(first, _boxes(obstacle, rows, kind))


def fixtures_of(scenario: Any) -> tuple[Vehicle, ...]:
    return tuple(
        _boxes(obstacle, _motion([obstacle.initial_state], np.zeros(1)), Kind.OBSTACLE)[0]
        for obstacle in scenario.static_obstacles
        if obstacle.obstacle_type.value not in _SCENERY
    )


def _motion(states: list[Any], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return x, y, heading and speed for each state. Positions fill in what a state omits."""
    positions = np.array([_position(state.position) for state in states])
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = np.gradient(positions, times, axis=0) if len(states) > 1 else np.zeros((1, 2))
    headings: list[float] = []
    speeds = []
    for state, move in zip(states, moves.tolist(), strict=True):
        heading, speed = _heading_and_speed(state, move, headings[-1] if headings else None)
        headings.append(heading)
        speeds.append(speed)
    return np.column_stack((positions, np.unwrap(headings), speeds))


def _heading_and_speed(state: Any, move: list[float], last: float | None) -> tuple[float, float]:
    forward, sideways = _field(state, "velocity"), _field(state, "velocity_y")
    heading = _field(state, "orientation")
    if heading is not None:
        along = move[0] * math.cos(heading) + move[1] * math.sin(heading)
        if forward is None:
            return heading, math.copysign(math.hypot(*move), along)
        # Some files give `velocity` along x, so a negative one need not mean reversing.
        sign = 1.0 if along > _PLAINLY_MOVING else forward
        return heading, math.copysign(math.hypot(forward, sideways or 0.0), sign)
    # A point mass has its velocity in the map frame, and no heading.
    vx, vy = move if forward is None or sideways is None else (forward, sideways)
    heading, speed = math.atan2(vy, vx), math.hypot(vx, vy)
    if forward is not None and sideways is None:
        speed = abs(forward)
    if last is None:
        return heading, speed
    if math.hypot(vx, vy) < _STANDING:
        return last, 0.0
    return (heading, speed) if math.cos(heading - last) >= 0 else (heading + math.pi, -speed)


def _boxes(obstacle: Any, motion: NDArray[np.float64], kind: Kind) -> tuple[Vehicle, ...]:
    """Return the box around the obstacle's shape, which need not be centred on its position."""
    rear, right, front, left = _extent(obstacle.obstacle_shape)
    ahead, aside = (front + rear) / 2, (left + right) / 2
    boxes = []
    for x, y, heading, speed in motion.tolist():
        cos, sin = math.cos(heading), math.sin(heading)
        pose = x + ahead * cos - aside * sin, y + ahead * sin + aside * cos, heading
        size = front - rear, left - right
        boxes.append(Vehicle(obstacle.obstacle_id, *pose, speed * cos, speed * sin, *size, kind))
    return tuple(boxes)


def _extent(shape: Any) -> tuple[float, float, float, float]:
    if hasattr(shape, "radius"):  # commonroad-io 2026.1 outlines a circle at half its radius.
        return -shape.radius, -shape.radius, shape.radius, shape.radius
    at_origin = SimpleNamespace(position=np.zeros(2), orientation=0.0, hitch_angle=0.0)
    return shape.compute_occupancy_for_state(at_origin).shapely_object.bounds


def _position(position: Any) -> tuple[float, float]:
    if isinstance(position, np.ndarray):
        return position[0], position[1]
    return position.center.x, position.center.y


def _field(state: Any, name: str) -> float | None:
    """Return what the file states, and nothing that commonroad-io derives from that."""
    value = vars(state).get(name)
    return None if value is None else _middle(value)


def _middle(value: Any) -> float:
    return (value.start + value.end) / 2 if hasattr(value, "start") else float(value)
