"""What it costs to miss `Mission.deadline`.

The slack is the time that the ego could lose and still arrive. Each second takes from it what the
progress falls short of full. Reward is given up as it runs out, which is when lateness is decided.
"""

from __future__ import annotations

import math

from risk_planner.core.jit import inline
from risk_planner.core.simd import Bundle, Floats, clip, maximum, where
from risk_planner.scene import Scene
from risk_planner.world.records import FAR

# These are set by judgement, and tuned in highway-env on seeds below 10000.
_LATENESS_COST = 20.0
"""The reward that arriving late gives up."""
_SLACK_BLUR = 2.0
"""That cost is spread over this much slack round zero, since the estimate is rough [s]."""
_INTO_LAST_LANE = 25.0
"""Without a goal, a route has ended this far along its last lane [m]."""


def slack_of(scene: Scene) -> tuple[float, float]:
    """Return the slack, and the least time to the route's end [s]; FAR if there is no deadline."""
    mission, ego = scene.mission, scene.ego
    if mission.deadline is None or not mission.route:
        return FAR, 0.0
    lanes = [scene.road.lane(lane_id) for lane_id in mission.route]
    places = [lane.project(ego.x, ego.y) for lane in lanes]
    misses = [
        abs(offset) + max(-station, station - lane.length, 0.0)
        for lane, (station, offset) in zip(lanes, places, strict=True)
    ]
    first, last = misses.index(min(misses)), lanes[-1]
    top = mission.speeds[-1] if mission.speeds else math.inf
    least, start = 0.0, places[first][0]
    for lane, onward in zip(lanes[first:], [*lanes[first + 1 :], None], strict=True):
        if onward is None:
            end = last.project(*mission.goal)[0] if mission.goal else _INTO_LAST_LANE
        elif onward.id in (lane.left, lane.right):
            continue
        else:
            end = lane.length
        least += (min(end, lane.length) - start) / max(min(lane.speed_limit, top), 0.1)
        start = 0.0
    speed = max(min(lanes[first].speed_limit, top), 0.1)
    least += max(speed - ego.speed, 0.0) ** 2 / (2 * mission.max_acceleration * speed)
    return min(max(mission.deadline - scene.time - least, -FAR), FAR), least


@inline
def lateness(control: Bundle, progress: Floats, dt: float) -> Floats:
    """Spend slack for `dt` at this progress, and return the reward that is given up."""
    progress, before = clip(progress, 0.0, 1.0), control.slack
    control.slack -= (1.0 - progress) * clip(control.to_go, 0.0, dt)
    control.to_go = maximum(control.to_go - progress * dt, 0.0)
    return _LATENESS_COST * (_share_on_time(before) - _share_on_time(control.slack))


@inline
def forfeit(control: Bundle) -> Floats:
    """Return what a crash gives up of that reward. Otherwise it would be a way not to be late."""
    return where(control.to_go > 0.0, _LATENESS_COST * _share_on_time(control.slack), 0.0)


@inline
def _share_on_time(slack: Floats) -> Floats:
    return clip(0.5 + slack * (1.0 / _SLACK_BLUR), 0.0, 1.0)
