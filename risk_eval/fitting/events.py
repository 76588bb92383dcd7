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
_HARD, _EXPLAINED = 3.0, 0.5
"""Braking is hard at this over a second [m/s^2]; a leader explains it by asking for this share."""
_SHORT_HEADWAY, _SHORT_CLOSING = 0.5, 3.0
"""A gap is short if the follower covers it in this time, or closes it in this [s]."""
_LEAST_GAIN, _MOST_IMPOSED = 0.2, 2.0
"""MOBIL's, for the average driver [m/s^2]."""
_LEAST_SHIFT = 0.15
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
    rows = rows[(speed[rows[:, 0]] > _HARD) & ~moments["before_line"][rows].any(axis=1)]
    asked = np.max([braking(it, speed, gap[:, OWN], lead_speed[:, OWN]) for it in styles], axis=0)
    slowing = speed[rows[:, 0]] - speed[rows[:, -1]]
    hard = slowing >= _HARD
    explained = asked[rows[hard]].max(axis=1, initial=0.0) > _EXPLAINED * slowing[hard]
    return Count(float((~explained[_firsts(moments, rows[hard, 0])]).sum()), len(rows) * DT)


def cut_ins(moments: Array) -> Count:
    """Count changes into a short gap, over the time that drivers had such a gap beside them."""
    closing = moments["rear_speed"] - moments["speed"][:, None]
    short = moments["rear_gap"] < np.maximum(
        _SHORT_HEADWAY * moments["rear_speed"], _SHORT_CLOSING * closing
    )
    watched, changes = _lane_changes(moments)
    beside = (short & moments["has_lane"])[watched][:, [LEFT, RIGHT]].any(axis=1)
    return Count(float(short[changes, OWN].sum()), float(beside.sum() * DT))


def lane_changes(moments: Array, style: Array, membership: NDArray[np.float64]) -> Count:
    """Count one style's lane changes, over the time in which MOBIL would have made one.

    `membership` is each driver's chance of having the style.
    """
    watched, changes = _lane_changes(moments)
    at = moments[watched]
    speed = at["speed"][:, None]
    slowing = braking(style, speed, at["gap"], at["lead_speed"])
    better = at["has_lane"] & (slowing[:, [OWN]] - slowing > _LEAST_GAIN)
    better &= braking(style, at["rear_speed"], at["rear_gap"], speed) < _MOST_IMPOSED
    seconds = membership[at["driver"]] @ better.any(axis=1) * DT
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
    changes = middle[allowed & (jumps.sum(axis=1) == jump) & (-jump * shift > _LEAST_SHIFT)]
    return middle, changes[_firsts(moments, changes)]


def _firsts(moments: Array, rows: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the rows that begin an event. Those within a second of the last are part of it."""
    another = np.diff(moments["trace"][rows], prepend=-1) != 0
    return another | (np.diff(rows, prepend=0) > SUBSTEPS)
