"""What each recorded driver faced: its lane, and who was ahead and behind in three lanes."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from risk_planner import Lane, Road
from risk_planner.core.structs import Array
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import FAR

LEFT, OWN, RIGHT = range(3)
SURROUNDINGS = [
    *((name, np.float64) for name in ("offset", "lane_width", "limit")),
    *((name, np.bool_) for name in ("at_junction", "before_line")),
    ("has_lane", np.bool_, 3),
    ("leader", np.int64),  # Its trace, or -1.
    *((name, np.float64, 3) for name in ("gap", "lead_speed", "rear_gap", "rear_speed")),
]
"""Fields of three are for the LEFT, OWN and RIGHT lanes. Gaps are from bumper to bumper."""

_SPACING = 1.0
"""The distance between the points that stand for a lane [m]."""
_TURN_WEIGHT = 6.0
"""In matching a car to a lane, a difference in heading counts as this distance [m/rad]."""
_ON_LANE = 0.8
"""A car is on the nearest lane within this [lane widths]."""
_JUNCTION_RANGE = 120.0
"""A car is at a junction this near a fork or join, on a road with rules of priority [m]."""
_CAR_RANGE = 100.0
"""How far off a driver heeds a car [m]."""
_LINE_RANGE = 60.0
"""How far off a driver heeds a stop line [m]."""
_SAME_WAY = 0.7
"""Cars whose headings differ by more are not in one stream [rad]."""
_IN_LANE = 0.55
"""A car is in a lane if its centre is within this of the lane's [lane widths]."""


def place_on_lanes(table: Array, road: Road) -> NDArray[np.bool_]:
    """Fill in what the map says, and return which rows are on a lane."""
    points = [_points(lane) for lane in road.lanes]
    poses = np.concatenate(points)
    distance, nearest = KDTree(_place(*poses.T)).query(
        _place(table["x"], table["y"], table["heading"])
    )
    matched = np.repeat(np.arange(len(points)), [len(each) for each in points])[nearest]
    x, y, heading = poses[nearest].T
    table["offset"] = (table["y"] - y) * np.cos(heading) - (table["x"] - x) * np.sin(heading)
    table["lane_width"] = np.array([lane.width for lane in road.lanes])[matched]
    table["limit"] = np.array([lane.speed_limit for lane in road.lanes])[matched]
    beside = [(lane.left is not None, True, lane.right is not None) for lane in road.lanes]
    table["has_lane"] = np.array(beside)[matched]
    lane_table = LaneTable(road)
    has_rules = lane_table.has_priorities or any(lane.yields_to for lane in road.lanes)
    if has_rules and len(lane_table.junctions):
        apart = KDTree(lane_table.junctions).query(np.column_stack((x, y)))[0]
        table["at_junction"] = apart < _JUNCTION_RANGE
    return distance < _ON_LANE * table["lane_width"]


def find_neighbours(table: Array, road: Road) -> None:
    """Fill in the gaps, and whether a stop line comes before the leader."""
    lines = np.array([road.lane(line.lane).pose_at(line.station) for line in road.stop_lines])
    order = np.argsort(table["tick"], kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(table["tick"][order])) + 1):
        if not len(rows):
            continue
        cars = table[rows]
        _survey(cars)
        if len(lines):
            along, across = _relative(cars, *lines.T)
            reach = np.minimum(cars["gap"][:, OWN] + cars["length"], _LINE_RANGE)[:, None]
            in_lane = np.abs(across) < _IN_LANE * cars["lane_width"][:, None]
            cars["before_line"] = (in_lane & (along > 0) & (along < reach)).any(axis=1)
        table[rows] = cars


def _survey(cars: Array) -> None:
    along, across = _relative(cars, cars["x"], cars["y"], cars["heading"])
    gaps = np.abs(along) - 0.5 * (cars["length"] + cars["length"][:, None])
    np.fill_diagonal(gaps, FAR)
    for side in (LEFT, OWN, RIGHT):
        inside = np.abs(across / cars["lane_width"][:, None] + side - OWN) < _IN_LANE
        for gap, speed, mask in (
            ("gap", "lead_speed", along > 0),
            ("rear_gap", "rear_speed", along <= 0),
        ):
            among = np.where(inside & mask & (gaps < _CAR_RANGE), gaps, FAR)
            nearest, found = among.argmin(axis=1), among.min(axis=1) < FAR
            cars[gap][:, side] = among.min(axis=1)
            cars[speed][:, side] = cars["speed"][nearest] * found
            if side == OWN and gap == "gap":
                cars["leader"] = np.where(found, cars["trace"][nearest], -1)


def _relative(cars: Array, x: Array, y: Array, heading: Array) -> tuple[Array, Array]:
    """Return [cars, poses] along and across each car's lane, taken as an arc between the two."""
    dx, dy = x - cars["x"][:, None], y - cars["y"][:, None]
    turn = (heading - cars["heading"][:, None] + np.pi) % (2 * np.pi) - np.pi
    chord = cars["heading"][:, None] + turn / 2
    across = dy * np.cos(chord) - dx * np.sin(chord) + cars["offset"][:, None]
    return dx * np.cos(chord) + dy * np.sin(chord), np.where(np.abs(turn) < _SAME_WAY, across, FAR)


def _points(lane: Lane) -> NDArray[np.float64]:
    stations = np.linspace(0.0, lane.length, int(lane.length / _SPACING) + 2)
    x, y = (np.interp(stations, lane.stations, column) for column in lane.centre.T)
    return np.column_stack((x, y, np.arctan2(np.gradient(y), np.gradient(x))))


def _place(x: Array, y: Array, heading: Array) -> NDArray[np.float64]:
    return np.column_stack((x, y, _TURN_WEIGHT * np.cos(heading), _TURN_WEIGHT * np.sin(heading)))
