"""Bends inside the ego's turning circle: the line that it takes through them, if there is one.

A car that tracks a trajectory swings out to use its lane's width. One that steers itself along the
lane's centre runs wide, and its line is a forecast of that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import convolve1d

from risk_planner.core.structs import Matrix, Vector
from risk_planner.paths import steered_line
from risk_planner.paths.bend_speeds import CORNERING, MIN_REACH
from risk_planner.paths.paving import outside_road
from risk_planner.paths.smoothing import curvatures, headings
from risk_planner.paths.steered_line import CURVATURE, HEADING, OFFSET, POINT, STEP, X, Y
from risk_planner.scene import Ego, Mission
from risk_planner.world.lane_table import LaneTable

# These are tuned on errands with seeds below 10000.
_TIGHT_LAG = 0.1
"""A bend is tight where the heading of a car at full lock lags the line's by this [rad]."""
_ASKEW_ANGLE = 0.2
"""The start of a slow ego that points this far from its line counts as a tight bend [rad]."""
_ASKEW_SPEED = 2.0
"""For that, the ego must be slower than this [m/s]."""
_LEAD_IN = 12
"""The line changes from this far before a tight bend [m]."""
_LEAD_OUT = 18
"""It changes until this far after the bend [m]."""
_FADE = 5
"""The change fades over this length at each end [m]."""
_FIRM_WEIGHT = 30.0
"""This is the weight on steering, against that on keeping to the lane's centre [m^2]."""
_GENTLE_WEIGHT = 1000.0
"""This weight is tried first from a skewed start [m^2]."""
_LOCK_SHARE = 0.97
"""A planned line uses this share of the steering lock. The rest is for keeping to it."""
_MIN_ROOM = 0.3
"""The ego is taken to have at least this much room on each side [m]."""
_GOAL_ROOM = 0.5
"""At its goal, it is taken to have this much [m]."""
_GOAL_LENGTH = 1.5
"""That holds within this distance of the goal [m]."""
_MAX_ROOM = 1.5
"""It has at most this much room, since a line that swung out further would lose its spacing [m]."""
_MAX_OVERHANG = 0.3
"""Its side may be this far over the road's edge, which a map knows only by a mean width [m]."""
_EDGE_CLEARANCE = 0.3
"""Its side is close to the road's edge within this distance [m]."""
_MIN_OFFSET = 0.1
"""An offset that is smaller than this is within any lane [m]."""
_SPACING_WINDOW = np.bartlett(17) / np.bartlett(17).sum()
"""The spacing of the moved points is evened out with these weights, one for each row of a drive."""


class DrivableLine:
    """A smoothed line with points a metre apart, changed where the ego could not keep to it."""

    def __init__(
        self,
        lane_table: LaneTable,
        mission: Mission,
        ego: Ego,
        surveyed: Matrix,
        smoothed: Matrix,
        limits: Vector,
        half_widths: Vector,
    ) -> None:
        self._lanes, self._mission, self._ego = lane_table, mission, ego
        self._surveyed, self._rooms = surveyed, half_widths - 0.5 * ego.width
        self._tight_speeds = np.minimum(limits, math.sqrt(CORNERING / mission.max_curvature))
        self.points, self.limits = smoothed.copy(), limits.copy()
        self.heading = headings(smoothed)
        self.shifts = np.zeros(len(smoothed))
        """How far each point that was changed is from its lane's centre [m]."""
        self.stop = math.inf
        """The point at which to halt before a bend that would take the ego off the road."""

    def fit(self, start: int, holds_ego: bool, goal: tuple[float, float] | None) -> None:
        """Change the line from `start` on, where the ego is if `holds_ego`.

        `goal` is the point at which the drive ends, and the offset there.
        """
        ego, tracked = self._ego, self._mission.follows_trajectory
        end = goal[0] if goal else math.inf
        away = math.dist(self._surveyed[start], (ego.x, ego.y))
        holds_ego = holds_ego and away < self._rooms[start] + 0.5 * ego.width
        angle = abs(math.remainder(ego.heading - self.heading[start], math.tau))
        askew = holds_ego and ego.speed < _ASKEW_SPEED and angle > _ASKEW_ANGLE
        for first, stop in list(self._stretches(start, askew)):
            if first > end or self.stop < math.inf:
                break
            from_ego = holds_ego and first <= start
            first = start if from_ego else first
            # From a skewed start it comes round gently, if the road has room for that.
            for weight in (
                (_GENTLE_WEIGHT, _FIRM_WEIGHT)
                if from_ego and askew and tracked
                else (_FIRM_WEIGHT,)
            ):
                drive = self._drive(first, stop, from_ego, goal, weight)
                driven = drive[(drive[:, POINT] >= start - 1) & (drive[:, POINT] <= end)]
                overhang = self._overhang(driven)
                if (overhang < -_EDGE_CLEARANCE).all():
                    break
            self._adopt(drive, first, stop, from_ego)
            self._limit_at_edges(driven, overhang)
            self.heading = headings(self.points)

    def _stretches(self, start: int, askew: bool) -> Iterator[tuple[int, int]]:
        """Yield the first point of each stretch round tight bends, and the one after its last."""
        count = len(self.heading)
        leads = np.outer((1, -1), self.heading) - self._mission.max_curvature * np.arange(count)
        tight = (leads - np.minimum.accumulate(leads, axis=1)).max(axis=0) > _TIGHT_LAG
        tight[start] |= askew
        at = np.flatnonzero(tight[: -2 * _LEAD_OUT])
        if not len(at):
            return
        for run in np.split(at, np.flatnonzero(np.diff(at) > _LEAD_IN + _LEAD_OUT) + 1):
            if run[-1] + _LEAD_OUT - _FADE > start:
                yield max(int(run[0]) - _LEAD_IN, 0), int(run[-1]) + _LEAD_OUT

    def _drive(
        self, first: int, stop: int, from_ego: bool, goal: tuple[float, float] | None, weight: float
    ) -> Matrix:
        ego, mission, lock = self._ego, self._mission, self._mission.max_curvature
        drive = np.zeros((round((stop - first + _FADE) / STEP), steered_line.COLUMNS))
        pose = (*self.points[first], self.heading[first])
        drive[0, :CURVATURE] = (ego.x, ego.y, ego.heading) if from_ego else pose
        drive[0, POINT], at, speeds = first, np.arange(len(self.points)), self._tight_speeds
        if not mission.follows_trajectory:
            line = _averaged(self._surveyed, max(speeds[first:stop].mean(), MIN_REACH))
            if from_ego:
                gained = 2.0 * mission.max_acceleration * np.maximum(at - first, 0)
                speeds = np.minimum(speeds, np.sqrt(ego.speed**2 + gained))
            heading = headings(line)
            steered_line.keep_lane(line, heading, curvatures(line, heading), speeds, lock, drive)
            return drive

        lock *= _LOCK_SHARE
        bend = np.clip(curvatures(self.points, self.heading), -lock, lock)
        steered_line.keep_lane(self.points, self.heading, bend, 0 * speeds, lock, drive)
        aims, rooms = np.zeros(len(at)), np.clip(self._rooms, _MIN_ROOM, _MAX_ROOM)
        spare = np.empty_like(drive), np.empty((len(drive), steered_line.GAINS))
        steered_line.improve(self._surveyed, bend, aims, rooms, weight, lock, drive, *spare)
        # A goal where the line fades is left to the controller. Made for from the first, any would
        # draw the line across.
        if goal and goal[0] < stop - _FADE - 2 * _GOAL_LENGTH:
            aims[at > goal[0] - _GOAL_LENGTH] = goal[1]
            rooms[np.abs(at - goal[0]) < _GOAL_LENGTH] = _GOAL_ROOM
            steered_line.improve(self._surveyed, bend, aims, rooms, weight, lock, drive, *spare)
        return drive

    def _adopt(self, drive: Matrix, first: int, stop: int, from_ego: bool) -> None:
        """Move each point to where the drive is abreast of it, keeping them about evenly spaced."""
        driven = STEP * np.arange(len(drive))
        lead = convolve1d(drive[:, POINT] - driven, _SPACING_WINDOW, mode="nearest")
        abreast = np.maximum.accumulate(lead + 0.5 * driven) + 0.5 * driven
        at = np.arange(max(first - 2 * _FADE, 0) if from_ego else first, stop)
        distance = at - np.interp(at, abreast, abreast - driven)
        index = np.clip(distance / STEP, 0, len(drive) - 1).astype(int)
        rows, rest = drive[index], distance - STEP * index
        direction = rows[:, HEADING] + 0.5 * rest * rows[:, CURVATURE]
        moved = rows[:, [X, Y]] + rest[:, None] * np.c_[np.cos(direction), np.sin(direction)]
        fade = np.clip(np.minimum(at - at[0], at[-1] - at) / _FADE, 0.0, 1.0)
        fade *= fade * (3 - 2 * fade)
        self.points[at] += fade[:, None] * (moved - self.points[at])
        self.shifts[at] = fade * np.abs(rows[:, OFFSET])

    def _overhang(self, drive: Matrix) -> Vector:
        """Return how far the ego's side is off the road, or -inf where it keeps to its lane [m]."""
        rooms, overhang = self._rooms[drive[:, POINT].astype(int)], np.full(len(drive), -math.inf)
        wide = np.abs(drive[:, OFFSET]) > np.maximum(rooms, _MIN_OFFSET)
        if wide.any():
            centres, heading = drive[wide, :HEADING], drive[wide, HEADING]
            left = 0.5 * self._ego.width * np.column_stack((-np.sin(heading), np.cos(heading)))
            outside = outside_road(self._lanes, np.concatenate((centres + left, centres - left)))
            # A lane that is narrower than the ego is no bend's fault.
            overhang[wide] = outside.reshape(2, -1).max(axis=0) + np.minimum(rooms[wide], 0.0)
        return overhang

    def _limit_at_edges(self, drive: Matrix, overhang: Vector) -> None:
        if not self._mission.follows_trajectory and (overhang > -_EDGE_CLEARANCE).any():
            at = np.rint(drive[overhang > -math.inf, POINT]).astype(int)
            self.limits[at] = self._tight_speeds[at]  # Any faster, it would run wider still.
        if (off := overhang > _MAX_OVERHANG).any():
            last_on = np.flatnonzero(np.r_[True, overhang[: off.argmax()] <= 0])[-1]
            self.stop = drive[last_on, POINT] - 0.5 * self._ego.length


def _averaged(points: Matrix, reach: float) -> Matrix:
    weights = np.maximum(reach - np.abs(np.arange(-int(reach), int(reach) + 1)), 0.0)
    return convolve1d(points, weights / weights.sum(), axis=0, mode="nearest")
