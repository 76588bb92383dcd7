"""Counting what is rare: lane changes, cut-ins and hard braking, each with its exposure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_eval.fitting.following import braking
from risk_eval.fitting.moments import spans
from risk_eval.fitting.surroundings import LEFT, OWN, RIGHT
from risk_planner.core.structs import Array
from risk_planner.prediction.mobil import LEAST_SPEED
from risk_planner.world.records import DT, SUBSTEPS

# These are set by judgement.
_HARD_BRAKING = 3.0
"""Braking is hard at this mean deceleration over a second [m/s^2]."""
_EXPLAINED_SHARE = 0.5
"""A leader explains braking if IDM asks for this share of it."""
_SHORT_HEADWAY = 0.5
"""A gap is short if the follower covers it in this time [s]."""
_SHORT_TIME_TO_COLLISION = 3.0
"""A gap is also short if the follower would close it in this time [s]."""
_MIN_GAIN = 0.2
"""MOBIL's least gain in acceleration for a lane change, for the average driver [m/s^2]."""
_MAX_IMPOSED_BRAKING = 2.0
"""The hardest braking that MOBIL lets that driver impose on its new follower [m/s^2]."""
_MIN_SHIFT = 0.15
"""A lane change moves a car this far in the two seconds about the line [lane widths]."""


class Count(NamedTuple):
    events: float
    seconds: float
    """Of driving in which one could have been seen."""

    def rate(self, usual: float, weight: float) -> float:
        """Return the mean under a gamma prior: `weight` more events, seen at the `usual` rate."""
        return min((self.events + weight) / (self.seconds + weight / usual), 1.0)


def hard_braking(moments: Array, styles: Array) -> Count:
    """Count braking that neither a stop line explains, nor the leader in any of the styles."""
    rows = spans(moments, SUBSTEPS)
    speed, gap, lead_speed = moments["speed"], moments["gap"], moments["lead_speed"]
    rows = rows[(speed[rows[:, 0]] > _HARD_BRAKING) & ~moments["before_line"][rows].any(axis=1)]
    asked = np.max(
        [braking(style, speed, gap[:, OWN], lead_speed[:, OWN]) for style in styles], axis=0
    )
    slowing = speed[rows[:, 0]] - speed[rows[:, -1]]
    hard = slowing >= _HARD_BRAKING
    explained = asked[rows[hard]].max(axis=1, initial=0.0) > _EXPLAINED_SHARE * slowing[hard]
    return Count(float((~explained[_firsts(moments, rows[hard, 0])]).sum()), len(rows) * DT)


def cut_ins(moments: Array) -> Count:
    """Count changes into a short gap, over the time that drivers had such a gap beside them."""
    closing = moments["rear_speed"] - moments["speed"][:, None]
    short = moments["rear_gap"] < np.maximum(
        _SHORT_HEADWAY * moments["rear_speed"], _SHORT_TIME_TO_COLLISION * closing
    )
    watched, changes = _lane_changes(moments)
    beside = (short & moments["has_lane"])[watched][:, [LEFT, RIGHT]].any(axis=1)
    return Count(float(short[changes, OWN].sum()), float(beside.sum() * DT))


def lane_changes(moments: Array, style: Array, membership: NDArray[np.float64]) -> Count:
    """Count one style's lane changes, over the time in which MOBIL would have made one.

    `membership` is each driver's chance of having the style.
    """
    watched, changes = _lane_changes(moments)
    states = moments[watched]
    speed = states["speed"][:, None]
    slowing = braking(style, speed, states["gap"], states["lead_speed"])
    better = states["has_lane"] & (slowing[:, [OWN]] - slowing > _MIN_GAIN)
    better &= braking(style, states["rear_speed"], states["rear_gap"], speed) < _MAX_IMPOSED_BRAKING
    seconds = membership[states["driver"]] @ better.any(axis=1) * DT
    return Count(float(membership[moments["driver"][changes]].sum()), float(seconds))


def _lane_changes(moments: Array) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the rows at which a change would be seen, and those at which a car enters a lane."""
    rows = spans(moments, 2 * SUBSTEPS)
    rows = rows[moments["speed"][rows[:, SUBSTEPS]] > LEAST_SPEED]
    middle = rows[:, SUBSTEPS]
    offsets = (moments["offset"] / moments["lane_width"])[rows]
    jumps = np.round(np.diff(offsets))  # -1 on entering the lane to the left.
    jump = jumps[:, SUBSTEPS - 1]
    shift = offsets[:, -1] - offsets[:, 0] - jump
    allowed = moments["has_lane"][middle - 1, np.where(jump < 0, LEFT, RIGHT)]
    changes = middle[allowed & (jumps.sum(axis=1) == jump) & (-jump * shift > _MIN_SHIFT)]
    return middle, changes[_firsts(moments, changes)]


def _firsts(moments: Array, rows: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the rows that begin an event. Those within a second of the last are part of it."""
    another = np.diff(moments["trace"][rows], prepend=-1) != 0
    return another | (np.diff(rows, prepend=0) > SUBSTEPS)
