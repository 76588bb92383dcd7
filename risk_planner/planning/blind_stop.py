"""The stop that a FALLBACK makes: along the last plan's path, and short of what was last known."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.decision import Decision
from risk_planner.planning.trajectory import DURATION, INTERVAL
from risk_planner.scene import Ego, Mission, Scene
from risk_planner.world.braking import OTHERS_BRAKING

_BRAKING = 2.5
"""How hard the ego brakes when nothing calls for more [m/s^2]."""
_GAP = 1.5
"""The gap that is left between the ego and what it stops for [m]."""
_LATERAL_MARGIN = 0.2
"""An object that the ego would pass more closely is in its way [m]."""
_PREDICTION_TIMES = np.arange(4.0)
"""The times at which what follows no lane is sought on the path, at its present velocity [s]."""
_RESPONSE_TIME = 0.5
"""The time in which the ego gets back down to the last plan's speed [s]."""
_OFF_PATH = 3.0
"""An ego that is further from the last plan's path can make no use of it [m]."""
_ONWARD = 1000.0
"""How far the path is continued straight, past the end of the plan [m]."""
_MAX_DURATION = 60.0
"""A stop that takes longer is cut off there, and goes on in the next FALLBACK [s]."""
_TIME, _X, _Y, _HEADING, _SPEED, _ACCELERATION, _CURVATURE = range(7)


class _Path:
    """A trajectory by distance instead of by time. A station is a distance along it."""

    def __init__(self, trajectory: tuple[tuple[float, ...], ...]) -> None:
        rows = np.array(trajectory)
        rows[:, _HEADING] = np.unwrap(rows[:, _HEADING])
        end = rows[-1].copy()
        end[_X] += _ONWARD * math.cos(end[_HEADING])
        end[_Y] += _ONWARD * math.sin(end[_HEADING])
        end[_TIME], end[_CURVATURE] = end[_TIME] + _ONWARD, 0.0
        self.rows = np.vstack([rows, end])
        steps = np.hypot(*np.diff(self.rows[:, [_X, _Y]], axis=0).T)
        self.stations = np.concatenate(([0.0], np.cumsum(steps)))

    def project(self, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
        """Return each point's station, its distance from the path, and the path's heading there."""
        rows = self.rows[:-1]
        nearest = np.argmin((x[:, None] - rows[:, _X]) ** 2 + (y[:, None] - rows[:, _Y]) ** 2, 1)
        heading = rows[nearest, _HEADING]
        away = (x - rows[nearest, _X] + 1j * (y - rows[nearest, _Y])) * np.exp(-1j * heading)
        return self.stations[nearest] + away.real, np.abs(away.imag), heading

    def at(self, stations: Vector, column: int) -> Vector:
        return np.interp(stations, self.stations, self.rows[:, column])


def room_to_stop(decision: Decision, scene: Scene, objects: Array) -> float:
    """Return `Decision.stop_within`, given the INITIAL_STATE records of the objects that were seen.

    A driver ahead may brake as hard as any does. What follows no lane may walk into the path.
    """
    ego, path = scene.ego, _Path(decision.trajectory)
    times = np.concatenate([np.zeros(len(objects)), np.tile(_PREDICTION_TIMES[1:], len(objects))])
    objects = np.concatenate([objects, objects.repeat(len(_PREDICTION_TIMES) - 1)])
    travel = times * objects["speed"] * (objects["on_lane"] == 0)
    station, aside, heading = path.project(
        ego.x + objects["x"] + travel * objects["cos"],
        ego.y + objects["y"] + travel * objects["sin"],
    )
    turn = (objects["cos"] + 1j * objects["sin"]) * np.exp(-1j * heading)
    cos, sin = np.abs(turn.real), np.abs(turn.imag)
    aside -= objects["half_length"] * sin + objects["half_width"] * cos
    rear = station - objects["half_length"] * cos - objects["half_width"] * sin
    speed = objects["speed"] * turn.real
    halts_at = rear + speed * np.abs(speed) / (2 * OTHERS_BRAKING)
    halts_at -= np.maximum(speed, 0.0) * scene.age  # It may have begun as soon as it was measured.
    in_the_way = (station > 0.5 * ego.length) & (aside < 0.5 * ego.width + _LATERAL_MARGIN)
    nearest = halts_at[in_the_way].min(initial=scene.mission.sensor_range)
    return max(float(nearest) - 0.5 * ego.length - _GAP, 0.0)


@dataclass(frozen=True)
class LastPlan:
    """The last decision that was planned, and the stop that has been made on it since."""

    decision: Decision
    mission: Mission
    stop: tuple[float, Matrix] | None = None
    """Its stamp, and its rows of time, station, speed and acceleration."""

    def stopping(self, fallback: Decision, ego: Ego | None) -> tuple[Decision, LastPlan]:
        """Add a stop to a FALLBACK, from the ego or else from where it was told to be by now."""
        path = _Path(self.decision.trajectory)
        planned = np.column_stack(
            [path.rows[:, _TIME], path.stations, path.rows[:, [_SPEED, _ACCELERATION]]]
        )
        since, told = self.stop or (self.decision.stamp, planned[:-1])
        station, speed, acceleration = (
            float(np.interp(fallback.stamp - since, told[:, 0], column)) for column in told[:, 1:].T
        )
        if ego:
            (station,), (aside,), _ = path.project(np.array([ego.x]), np.array([ego.y]))
            if aside > _OFF_PATH or station < -_OFF_PATH:
                return fallback, self
            speed = max(ego.speed, 0.0)
        stop = self._stop(path, station, speed, min(acceleration, 0.0))
        times, stations, speeds, accelerations = stop.T
        x, y, heading, curvature = (
            path.at(stations, column) for column in (_X, _Y, _HEADING, _CURVATURE)
        )
        heading = (heading + math.pi) % math.tau - math.pi
        rows = np.column_stack([times, x, y, heading, speeds, accelerations, curvature])
        fallback = replace(
            fallback,
            trajectory=tuple(map(tuple, rows.tolist())),
            stop_within=max(self.decision.stop_within - float(station), 0.0),
        )
        return fallback, replace(self, stop=(fallback.stamp, stop))

    def _stop(self, path: _Path, station: float, speed: float, acceleration: float) -> Matrix:
        """Brake so as to be nowhere faster than the plan, and to stand within its room."""
        stations = np.append(path.stations, self.decision.stop_within)
        speeds = np.append(path.rows[:, _SPEED], 0.0)
        rows = []
        for tick in range(round(_MAX_DURATION / INTERVAL)):
            # A place to stand binds even once it has been passed, but for the plan's start.
            binds = (stations > station) | ((speeds == 0.0) & (stations > 0.0))
            binds[-1] = True
            room = np.maximum(stations - station, np.minimum(speeds, speed) * _RESPONSE_TIME)
            needed = ((speed**2 - speeds**2) / (2 * np.maximum(room, 0.01)))[binds].max()
            wanted = -min(max(needed, _BRAKING), self.mission.max_deceleration)
            change = self.mission.max_jerk * INTERVAL
            acceleration = min(max(wanted, acceleration - change), acceleration + change)
            acceleration = max(acceleration, -speed / INTERVAL)
            rows.append((tick / round(1 / INTERVAL), station, speed, acceleration))
            if speed == 0.0 and tick >= DURATION / INTERVAL:
                break
            station += (speed + 0.5 * acceleration * INTERVAL) * INTERVAL
            speed = max(round(speed + acceleration * INTERVAL, 9), 0.0)
        return np.array(rows)
