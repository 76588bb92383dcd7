"""The places along the ego's paths at which it may have to wait."""

from __future__ import annotations

from typing import NamedTuple

from risk_planner.paths.reference_path import ReferencePaths
from risk_planner.road import Lane, Road, StopKind
from risk_planner.world.lane_table import LaneTable

# These are set by judgement.
_LINE_MARGIN = 0.6
"""The ego waits with its bumper this far short of a line [m]."""
_TAIL_IN_LANE = 0.5
"""A waiting ego's tail stays this far short of a junction, unless it is well inside [m]."""
_TAIL_INSIDE = 1.5
"""Its tail is well inside from this far in [m]."""
JUNCTION_LENGTH = 45.0
"""A stop line, or the start of a lane that gives way, governs conflicts up to this far on [m]."""
NO_LINE = -1


class Wait(NamedTuple):
    """A place to wait on one of the ego's paths."""

    point: float
    """For the ego's centre."""
    exit: float
    """Where its centre is when it has cleared what lies beyond."""
    line: int
    """Its place in `Road.stop_lines`; negative at a junction that has none."""


def find_waits(lane_table: LaneTable, paths: ReferencePaths, half_length: float) -> list[Wait]:
    """Return the stop lines on the paths, and the starts of the lanes that give way, in order."""
    waits, pieces = [], list(paths.pieces())
    for (lane, start, span), (onward, _, later) in zip(
        pieces, [*pieces[1:], pieces[0]], strict=True
    ):
        lines = [
            (lane_table.road.stop_lines[i].station, i) for i in lane_table.lines_on.get(lane.id, ())
        ]
        if _enters_junction(lane_table, lane) and lane.length < JUNCTION_LENGTH:
            lines.append((0.0, NO_LINE))
        for station, line in lines:
            beyond = lane.length - station
            if beyond < 2 * half_length and later == span:
                beyond += onward.length
            point = start + station - half_length - _LINE_MARGIN
            beyond = beyond if beyond < JUNCTION_LENGTH else 0.0
            if span.start < point < span.stop:
                waits.append(Wait(point, start + station + beyond + half_length, line))
    return [_with_tail_in_lane(wait, waits, lane_table.road, half_length) for wait in sorted(waits)]


def _with_tail_in_lane(wait: Wait, waits: list[Wait], road: Road, half_length: float) -> Wait:
    """Move a waiting place back, if it leaves the ego's tail only just inside a junction.

    There the tail stands out at a slant, and yet no longer holds up those behind, who squeeze by.
    """
    if kind_of(road, wait.line) != StopKind.GIVE_WAY:
        return wait
    for entry in (other for other in waits if kind_of(road, other.line) != StopKind.CROSSWALK):
        inside = wait.point - entry.point - _LINE_MARGIN - 2 * half_length
        if -_TAIL_IN_LANE < inside < _TAIL_INSIDE:
            return wait._replace(point=wait.point - inside - _TAIL_IN_LANE)
    return wait


def kind_of(road: Road, place: int) -> StopKind | None:
    return road.stop_lines[place].kind if place >= 0 else None


def _enters_junction(lane_table: LaneTable, lane: Lane) -> bool:
    """Return whether a lane gives way to others, or is one of several ways on from the last."""
    earlier = map(lane_table.road.lane, lane_table.predecessors[lane.id])
    return bool(lane.yields_to) or any(len(other.successors) > 1 for other in earlier)
