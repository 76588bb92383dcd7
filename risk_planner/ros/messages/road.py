"""A road to and from its messages: the lanes, their details, and the heights that are recorded."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from risk_planner.maps.lanelet2.surface import Heights
from risk_planner.road import Lane, Road, StopKind, StopLine
from risk_planner.ros.messages.geometry import Types, build
from risk_planner.ros.messages.versions import VERSION, check_version
from risk_planner.ros.settings import INPUTS

_NO_NEIGHBOUR = -1
_TURN_UNKNOWN = 2


def road_from_message(message: Any) -> Road:
    """Raises ValueError for a road that makes no sense."""
    return Road(tuple(_lane_from_message(lane) for lane in message.lanes))


def _lane_from_message(lane: Any) -> Lane:
    if len(lane.x) != len(lane.y):
        raise ValueError(f"lane {lane.id}: x and y differ in length")
    return Lane(
        id=lane.id,
        centre=np.column_stack((lane.x, lane.y)),
        width=lane.width,
        speed_limit=lane.speed_limit,
        successors=tuple(lane.successors.tolist()),
        left=None if lane.left == _NO_NEIGHBOUR else lane.left,
        right=None if lane.right == _NO_NEIGHBOUR else lane.right,
        priority=lane.priority,
        open_end=lane.open_end,
        turn_direction=None if lane.turn_direction == _TURN_UNKNOWN else lane.turn_direction,
    )


def road_to_message(types: Types, header: Any, road: Road) -> Any:
    lanes = [
        build(
            types,
            "risk_planner/msg/Lane",
            id=int(lane.id),
            x=lane.centre[:, 0].copy(),
            y=lane.centre[:, 1].copy(),
            width=float(lane.width),
            speed_limit=float(lane.speed_limit),
            successors=np.array(lane.successors, dtype=np.int64),
            left=_NO_NEIGHBOUR if lane.left is None else int(lane.left),
            right=_NO_NEIGHBOUR if lane.right is None else int(lane.right),
            priority=int(lane.priority),
            open_end=bool(lane.open_end),
            turn_direction=_TURN_UNKNOWN
            if lane.turn_direction is None
            else int(lane.turn_direction),
        )
        for lane in road.lanes
    ]
    return build(types, "risk_planner/msg/Road", header=header, lanes=lanes)


def road_details_to_message(types: Types, header: Any, road: Road) -> Any:
    """Give it the header of the Road message."""
    lanes = [
        build(
            types,
            "risk_planner/msg/LaneDetails",
            id=int(lane.id),
            left_shoulder=float(lane.left_shoulder),
            right_shoulder=float(lane.right_shoulder),
            yields_to=np.array(lane.yields_to, dtype=np.int64),
        )
        for lane in road.lanes
        if lane.left_shoulder or lane.right_shoulder or lane.yields_to
    ]
    stop_lines = [
        build(
            types,
            "risk_planner/msg/StopLine",
            lane=int(line.lane),
            station=float(line.station),
            kind=int(line.kind),
            has_signal=line.signal is not None,
            signal=int(line.signal or 0),
        )
        for line in road.stop_lines
    ]
    return build(
        types,
        "risk_planner/msg/RoadDetails",
        header=header,
        version=VERSION,
        lanes=lanes,
        stop_lines=stop_lines,
    )


def road_with_details(road: Road, message: Any) -> Road:
    """Raises ValueError for details that make no sense on this road."""
    check_version(message.version)
    lanes, named = list(road.lanes), set()
    for lane in message.lanes:
        if lane.id not in road.index:
            raise ValueError(f"it names lane {lane.id}, which the road lacks")
        if lane.id in named:
            raise ValueError(f"it names lane {lane.id} twice")
        named.add(lane.id)
        lanes[road.index[lane.id]] = dataclasses.replace(
            road.lane(lane.id),
            left_shoulder=lane.left_shoulder,
            right_shoulder=lane.right_shoulder,
            yields_to=tuple(lane.yields_to.tolist()),
        )
    stop_lines = (
        StopLine(
            line.lane, line.station, StopKind(line.kind), line.signal if line.has_signal else None
        )
        for line in message.stop_lines
    )
    return Road(tuple(lanes), tuple(stop_lines))


def heights_to_message(types: Types, road: Road, heights: Heights) -> Any:
    """For each lane in the road's order, the data holds how many heights it has, and those."""
    parts = [[len(part := heights.get(lane.id, ())), *part] for lane in road.lanes]
    layout = build(types, "std_msgs/msg/MultiArrayLayout", dim=[], data_offset=0)
    return build(
        types,
        INPUTS["road_heights"].type,
        layout=layout,
        data=np.concatenate(parts, dtype=np.float64),
    )


def heights_from_message(message: Any, road: Road) -> Heights:
    """Raises ValueError if they are not those of this road."""
    data, heights, at = np.array(message.data, dtype=np.float64), {}, 0
    for lane in road.lanes:
        if not (at < len(data) and 0 <= data[at] < len(data) - at):
            raise ValueError("they are too few for the road")
        start, at = at + 1, at + 1 + int(data[at])
        if at > start:
            heights[lane.id] = data[start:at]
    if at != len(data) or not np.isfinite(data).all():
        raise ValueError("they are too many for the road, or non-finite")
    return heights
