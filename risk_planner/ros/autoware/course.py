"""A plan as Autoware's controller reads it: the rear axle's path, and speeds by distance."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid

from risk_planner.scene import Ego

Array = NDArray[np.float64]

ENGAGE_SPEED = 0.25
"""The least speed before the stop point. The first point of speed 0 is where it stops [m/s]."""
_STANDING = 0.01
"""A slower vehicle stands [m/s]."""
_BEHIND = 2.0
"""The path begins this far behind the vehicle, or the validator takes it to have jumped [m]."""
_MIN_LENGTH = 10.0
"""The least length of path that steering needs ahead [m]."""
_PREVIEW = 5.0
"""For how long the path must last at the present speed [s]."""
_CHECKED_BRAKING = 3.0
"""The validator wants the path to hold a stop at this rate [m/s^2]."""
_PAST_THE_PLAN = 1.0
"""How far the path runs on at least, past the end of the plan [m]."""
_POINTS = 80
"""How many points a path aims to have."""
_MIN_STEP = 0.25
"""The least spacing of those points [m]."""
_ON_PATH = 1.0
"""A rear axle that is this far to the side of the path is still on it [m]."""
_LATERAL_JERK = 5.0
"""The validator allows 7, reckoned as 3 x acceleration x lateral acceleration [m/s^3]."""
_BRAKING_JERK = 3.0
"""The brakes come on as fast as in Autoware's own emergency stop [m/s^3]."""
_MAX_TURN = 0.5
"""The most by which a path's extension past its plan turns [rad]."""
_MAX_CURVATURE = 0.3
"""The tightest arc on which a vehicle with no plan stops [1/m]."""
_CREEPING = 1.0
"""Below this speed a yaw rate says little of the steering [m/s]."""


@dataclass(frozen=True)
class Course:
    """Stations count from where the vehicle was when the course was made [m]."""

    stations: Array
    poses: Array
    """x, y, heading and curvature of the rear axle at each station."""
    motion: Array
    """Rows of station, speed, acceleration and time, from station 0. It stands after the last."""

    def points(self) -> Array:
        """Return rows of station, x, y, heading, curvature, speed, acceleration and time."""
        driven, speeds, accelerations, times = self.motion.T
        end, step = driven[-1], self.stations[1] - self.stations[0]
        stations = np.sort([*self.stations[np.abs(self.stations - end) > step / 2], end])
        moving = (stations < end) & (end > 0)
        poses = [np.interp(stations, self.stations, column) for column in self.poses.T]
        squares, gains = (
            np.interp(stations, driven, column) for column in (speeds**2, accelerations)
        )
        _ease_in_bends(stations, poses[3], squares, gains)
        speed, time = np.maximum(np.sqrt(squares), ENGAGE_SPEED), np.interp(stations, driven, times)
        return np.column_stack((stations, *poses, speed * moving, gains * moving, time))

    def stopping(self, after: float, deceleration: float) -> Course:
        """Brake from `after` seconds into the motion, and nowhere be faster than it."""
        driven, speeds, accelerations, times = self.motion.T
        start, speed, gain = (
            float(np.interp(after, times, column)) for column in self.motion.T[:3]
        )
        braking = _braking(speed, gain, deceleration) + np.array([start, 0.0, 0.0, after])
        planned = np.sqrt(np.interp(braking[:, 0], driven, speeds**2))
        slower = planned < braking[:, 1] - _STANDING
        braking[slower, 1] = planned[slower]
        braking[slower, 2] = np.interp(braking[slower, 0], driven, accelerations)
        rows = [self.motion[times < after], braking[braking[:, 0] < driven[-1]]]
        if braking[-1, 0] >= driven[-1]:
            rows.append(np.array([[driven[-1], 0.0, accelerations[-1], braking[-1, 3]]]))
        return replace(self, motion=np.vstack(rows))

    def holds(self, x: float, y: float) -> bool:
        """Whether a rear axle there is on the path, and not at either end."""
        distances = np.hypot(self.poses[:, 0] - x, self.poses[:, 1] - y)
        nearest, step = int(distances.argmin()), self.stations[1] - self.stations[0]
        return 0 < nearest < len(distances) - 1 and distances[nearest] < math.hypot(
            _ON_PATH, step / 2
        )


def from_plan(rows: Array, heading: float, offset: float) -> Course:
    """`rows` are those of `Decision.trajectory`, for a centre `offset` ahead of the rear axle.

    `heading` is the vehicle's own. A plan that halts and drives on again ends at the halt.
    """
    times, x, y, courses, speeds, accelerations, curvatures = rows.T
    driven = np.concatenate(([0.0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))))
    halts = np.flatnonzero((speeds < _STANDING) & (accelerations <= 0))
    count = halts[0] + 1 if len(halts) else len(rows)
    motion = np.column_stack((driven, speeds, accelerations, times))[:count]

    needed = max(_MIN_LENGTH, _PREVIEW * speeds[0], speeds[0] ** 2 / (2 * _CHECKED_BRAKING))
    length = max(needed, driven[-1] + _PAST_THE_PLAN)
    step = max(float(length) / _POINTS, _MIN_STEP)
    first = math.ceil(_BEHIND / step)
    stations = step * np.arange(-first, math.ceil(length / step) + 1)
    slip = math.remainder(courses[0] - heading, math.tau) if offset > 0 else 0.0
    most = _MAX_TURN / (stations[-1] - driven[-1])
    directions = (
        np.interp(stations, driven, np.unwrap(courses))
        + np.minimum(stations, 0.0) * math.sin(slip) / (offset or 1.0)
        + np.maximum(stations - driven[-1], 0.0) * min(max(curvatures[-1], -most), most)
    )
    # Places follow from directions. Points on the chords between rows would be a jagged path.
    middles = (directions[1:] + directions[:-1]) / 2
    chords = step * np.sinc(np.diff(directions) / math.tau) * np.exp(1j * middles)
    places = np.concatenate(([0.0], np.cumsum(chords)))
    places += complex(x[0], y[0]) - places[first]
    centre = np.column_stack((places.real, places.imag, directions))
    return Course(stations, _trailing(centre, step, offset, first, slip), motion)


def from_odometry(
    ego: Ego, yaw_rate: float, slip: float, offset: float, deceleration: float
) -> Course:
    """Stop on the present arc, for a vehicle that has no plan to stop along."""
    speed = max(ego.speed, 0.0)
    driven, speeds, accelerations, times = _braking(speed, -deceleration, deceleration).T
    bend = min(max(yaw_rate / max(speed, _CREEPING), -_MAX_CURVATURE), _MAX_CURVATURE)
    course = ego.heading + slip
    poses = _arc(course, bend, driven) + np.array([ego.x, ego.y, course])
    rows = np.column_stack((times, poses, speeds, accelerations, np.full(len(times), bend)))
    return from_plan(rows, ego.heading, offset)


def _ease_in_bends(stations: Array, curvatures: Array, squares: Array, gains: Array) -> None:
    """Gain speed in a bend only as the validator's lateral jerk allows. Braking is never eased.

    Changes the `squares` of the speeds, and the accelerations.
    """
    for n in range(len(stations) - 1):
        cornering = squares[n] * abs(curvatures[n])
        if stations[n] >= 0 and cornering > 0:
            most = _LATERAL_JERK / (3 * cornering)
            gains[n] = min(gains[n], most)
            reachable = squares[n] + 2 * most * (stations[n + 1] - stations[n])
            squares[n + 1] = min(squares[n + 1], reachable)
    gains[stations < 0] = np.interp(0.0, stations, gains)


def _braking(speed: float, acceleration: float, deceleration: float) -> Array:
    """Return a motion to a stop. The brakes come on gradually, or the vehicle would overshoot."""
    if speed <= _STANDING:
        return np.array([[0.0, 0.0, -deceleration, 0.0]])
    times = np.linspace(0.0, speed / deceleration + deceleration / _BRAKING_JERK, _POINTS)
    gains = np.maximum(min(acceleration, 0.0) - _BRAKING_JERK * times, -deceleration)
    speeds = np.maximum(speed + cumulative_trapezoid(gains, times, initial=0), 0.0)
    motion = np.column_stack((cumulative_trapezoid(speeds, times, initial=0), speeds, gains, times))
    return motion[: np.count_nonzero(speeds) + 1]


def _arc(heading: float, curvature: float, distances: Array) -> Array:
    """Return the changes of x, y and heading."""
    turns = curvature * distances
    chords, middles = distances * np.sinc(turns / math.tau), heading + turns / 2
    return np.column_stack((chords * np.cos(middles), chords * np.sin(middles), turns))


def _trailing(centre: Array, step: float, offset: float, first: int, slip: float) -> Array:
    """Return the poses of an axle that does not slide, and that the centre draws behind it."""
    x, y, courses = centre.T
    slips, curvatures = np.zeros(len(centre)), np.gradient(courses, step)
    if offset > 0:
        kept, slips[: first + 1] = math.exp(-step / offset), slip
        for n, bend in enumerate(np.diff(courses[first:]) / step, first):
            slips[n + 1] = kept * slips[n] + (1 - kept) * offset * bend
        curvatures = np.tan(slips) / offset
    headings = courses - slips
    x, y = x - offset * np.cos(headings), y - offset * np.sin(headings)
    return np.column_stack((x, y, headings, curvatures))
