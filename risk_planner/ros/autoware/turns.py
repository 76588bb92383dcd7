"""Which way a route turns in the junction that a stop line guards."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from risk_planner.road import Lane, Road, StopLine

_REACH = 50.0
"""How far past its stop line a junction may begin [m]."""
_SHARP = math.radians(35)
"""A lane that bends by more is a turn [rad]."""
_SLIGHT = math.radians(10)
"""So is one that parts by more from a straighter lane beside which it starts [rad]."""


def turn_past(line: StopLine, road: Road, route: Sequence[int]) -> int | None:
    """Return 1 for left, 0 for straight on and -1 for right; None if the route ends too soon.

    The map's tag counts, or else the shape of the lane on which the route crosses the junction.
    """
    own = road.lane(line.lane)
    onward = _onward(line, road, route)
    # A line in the second half of its lane stands before the junction, and not in it.
    lanes = onward[1:] if line.station > own.length / 2 and own.successors else onward
    if tagged := [lane for lane in lanes if lane.turn_direction is not None]:
        return tagged[0].turn_direction
    for lane in lanes:
        forks = (road.lane(lane_id).successors for lane_id in route)
        if branches := next((fork for fork in forks if lane.id in fork and len(fork) > 1), None):
            return _turn_at_fork(lane, [road.lane(branch) for branch in branches])
        if turn := _sign(_bend(lane, line.station if lane is own else 0.0), _SHARP):
            return turn
    return 0 if lanes and len(lanes[-1].successors) <= 1 else None


def _onward(line: StopLine, road: Road, route: Sequence[int]) -> list[Lane]:
    """Return the route's lanes from the line on. Of those that lie abreast, the last counts."""
    lanes, distance = [road.lane(line.lane)], -line.station
    for lane in map(road.lane, itertools.islice(route, route.index(line.lane) + 1, None)):
        if lane.id not in lanes[-1].successors:
            lanes.pop()
        elif (distance := distance + lanes[-1].length) > _REACH and len(lanes) > 1:
            break
        lanes.append(lane)
    return lanes


def _turn_at_fork(lane: Lane, branches: Sequence[Lane]) -> int:
    straightest = min(map(_bend, branches), key=abs)
    return _sign(_bend(lane), _SHARP) or _sign(_bend(lane) - straightest, _SLIGHT)


def _bend(lane: Lane, start: float = 0.0) -> float:
    return math.remainder(lane.pose_at(lane.length)[2] - lane.pose_at(start)[2], math.tau)


def _sign(angle: float, least: float) -> int:
    return (angle > least) - (angle < -least)
