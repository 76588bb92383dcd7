"""Where a reference path meets the goal, and how the ego pulls in there."""

from __future__ import annotations

import math

import numpy as np

from risk_planner.core.structs import Array
from risk_planner.paths.pieces import Path, Piece
from risk_planner.paths.route import RouteGraph
from risk_planner.road import Lane
from risk_planner.scene import Mission

# These are tuned on errands, with seeds below 10000.
PULL_IN = 12.0
"""The ego makes for a goal that is off centre from at least this far before it [m]."""
_PULL_IN_PER_METRE = 2.0
"""Each metre off centre adds this to that distance, at a standstill [m]."""
_PULL_IN_TIME = 0.4
"""Each metre also adds the distance that is driven in this time at the speed limit [s]."""
_MAX_PULL_IN_PER_METRE = 6.0
"""No metre adds more than this [m]."""
_TURNING_IN = 3.0
"""It may turn towards a shoulder this far before that begins [m]."""
_MAX_MISS = 0.6
"""To keep its wheels on the road, it stops up to this far beside its goal [m]."""


def goal_piece(graph: RouteGraph, path: Path) -> Piece | None:
    """Return the piece that has the goal, if the path leads there."""
    return next((piece for piece in path.pieces if piece.node and graph.is_goal(piece.node)), None)


def goal_beside(graph: RouteGraph, mission: Mission, piece: Piece) -> tuple[float, float] | None:
    """Return the goal's point and offset by a lane's centre, if it is in that section."""
    if not (mission.goal and graph.ends_at_goal and piece.node):
        return None
    if piece.node[0] < len(graph.sections) - 1:
        return None
    station, offset = piece.lane.project(*mission.goal)
    return piece.start + station, offset


def pull_in(
    offsets: Array, path: Path, last: Piece, goal: tuple[float, float], width: float
) -> None:
    """Make for the goal's offset: in the lanes before its own, as far as they have room."""
    stop, offset = goal[0], _parking_offset(last.lane, goal[1], width)
    per_metre = min(
        _PULL_IN_PER_METRE + _PULL_IN_TIME * last.lane.speed_limit, _MAX_PULL_IN_PER_METRE
    )
    first = max(round(stop - PULL_IN - per_metre * abs(offset)), path.span.start)
    offsets[first : path.span.stop] = offset
    if _room(last.lane, offset, 0.0) < abs(offset):
        return  # The map does not show where there is room.
    for lane, _, start in path.pieces:
        end = min(round(start + lane.length - _TURNING_IN), path.span.stop)
        if start < last.start and end > first:
            room = max(_room(lane, offset, width), 0.0)
            offsets[first:end] = np.clip(offsets[first:end], -room, room)


def _parking_offset(lane: Lane, offset: float, width: float) -> float:
    """Return the goal's offset, or as much of it as keeps the ego's wheels on the road."""
    shoulder = lane.left_shoulder if offset > 0 else lane.right_shoulder
    if abs(offset) > 0.5 * lane.width and not shoulder:
        return offset  # The map may not show the shoulder that the goal is on.
    room = max(_room(lane, offset, width), abs(offset) - _MAX_MISS, 0.0)
    return math.copysign(min(abs(offset), room), offset)


def _room(lane: Lane, side: float, width: float) -> float:
    """Return how far off centre a car of this width stays on a lane or its shoulder."""
    return 0.5 * (lane.width - width) + (lane.left_shoulder if side > 0 else lane.right_shoulder)
