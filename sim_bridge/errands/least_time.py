"""The least time in which a course can be driven smoothly, from rest to rest.

The speed keeps within the limits, and within COMFORT in bends, in braking and in jerk. The car
stands at each stop sign, and a lane change costs no time.

This shares no code with the planner, whose time is measured against it.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from sim_bridge.errands.course import Course
from sim_bridge.referee.comfort import COMFORT

ROUNDING = 1.0
"""A car rounds the corners of a surveyed line over this much driving, before and after [s]."""
MIN_ROUNDING = 3.0
"""The least distance over which a corner is rounded [m]."""
_REACH_FACTOR = 1.1
"""Each distance of rounding that is tried is this many times the last."""
_AT_RATE = 0.99
"""A change of speed at this share of its limit is at the limit."""
_CRAWL = 0.25
"""The least mean speed over a step, which keeps one between two halts finite [m/s]."""


def least_time(course: Course, acceleration: float) -> float:
    """Return the time within the speed limits, `acceleration`, and COMFORT for all else [s]."""
    if course.length <= 0:
        return 0.0
    caps = np.minimum(course.limits, _cornering_speeds(course)) ** 2
    squares = np.r_[0.0, np.minimum(caps[:-1], caps[1:]), 0.0]
    squares[[round(stop / course.step) for stop in course.stops]] = 0.0
    distances = np.arange(len(squares)) * course.step
    # The square of the speed rises and falls at most linearly with the distance.
    rise, fall = 2 * acceleration * distances, 2 * COMFORT * distances
    squares = np.minimum.accumulate(squares - rise) + rise
    squares = np.minimum.accumulate((squares + fall)[::-1])[::-1] - fall
    speeds = np.sqrt(np.maximum(squares, 0.0))
    time = float(np.sum(2 * course.step / np.maximum(speeds[:-1] + speeds[1:], 2 * _CRAWL)))
    rates = np.diff(squares) / (2 * course.step)
    return time + sum(
        _lost_to_jerk(speeds, at_rate, rate)
        for at_rate, rate in (
            (rates > _AT_RATE * acceleration, acceleration),
            (rates < -_AT_RATE * COMFORT, COMFORT),
        )
    )


def _cornering_speeds(course: Course) -> NDArray[np.float64]:
    """Return the highest speed at which the bend, as rounded at that speed, is comfortable."""
    best = np.zeros(len(course.headings))
    reach = MIN_ROUNDING
    while reach <= max(course.limits.max() * ROUNDING, MIN_ROUNDING):
        count = max(round(reach / course.step), 1)
        turned = np.r_[0.0, np.cumsum(np.pad(course.headings, count, mode="edge"))]
        bends = turned[2 * count :] - 2 * turned[count:-count] + turned[: -2 * count]
        curvature = np.abs(bends[1:] + bends[:-1]) / (2 * count**2 * course.step)
        speeds = np.sqrt(COMFORT / np.maximum(curvature, 1e-9))
        rounded_so = (speeds * ROUNDING >= reach) | (reach == MIN_ROUNDING)
        best = np.maximum(best, np.where(rounded_so, speeds, 0.0))
        reach *= _REACH_FACTOR
    return best


def _lost_to_jerk(speeds: NDArray[np.float64], at_rate: NDArray[np.bool_], rate: float) -> float:
    """Return the time that is lost by easing into and out of each change of speed at `rate`."""
    lost, first = 0.0, 0
    for changing, run in itertools.groupby(at_rate):
        last = first + len(list(run))
        if changing:
            low, high = sorted((speeds[first], speeds[last]))
            change = high - low
            peak = min(rate, math.sqrt(COMFORT * change))
            longer = change / peak + peak / COMFORT - change / rate
            # The extra time is spent at the mean of the two speeds, instead of at the higher.
            lost += longer * change / (2 * high)
        first = last
    return float(lost)
