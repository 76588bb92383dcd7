"""What the Road, Mission and Decision messages cannot carry, to and from those that go along."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from risk_planner.decision import Decision
from risk_planner.road import Road, StopKind, StopLine
from risk_planner.ros.messages.geometry import (
    LAST_STAMP,
    SECOND,
    Types,
    build,
    nanoseconds,
    stamp_from_message,
    stamp_to_message,
)
from risk_planner.ros.messages.versions import VERSION, check_version
from risk_planner.scene import Mission

DECISION_DETAILS_TYPE = "risk_planner/msg/DecisionDetails"
_LIMITS = ("max_jerk", "max_curvature")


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
    lanes, seen = list(road.lanes), set()
    for lane in message.lanes:
        if lane.id not in road.index:
            raise ValueError(f"it names lane {lane.id}, which the road lacks")
        if lane.id in seen:
            raise ValueError(f"it names lane {lane.id} twice")
        seen.add(lane.id)
        lanes[road.index[lane.id]] = dataclasses.replace(
            road.lane(lane.id),
            left_shoulder=lane.left_shoulder,
            right_shoulder=lane.right_shoulder,
            yields_to=tuple(lane.yields_to.tolist()),
        )
    stop_lines = (
        StopLine(it.lane, it.station, StopKind(it.kind), it.signal if it.has_signal else None)
        for it in message.stop_lines
    )
    return Road(tuple(lanes), tuple(stop_lines))


def mission_details_to_message(types: Types, header: Any, mission: Mission, ahead: int = 0) -> Any:
    """Give it the header of the Mission message. Stamps are `ahead` of the scenes' times [ns]."""
    x, y = mission.goal or (0.0, 0.0)
    deadline = _deadline_stamp(mission.deadline, ahead)
    return build(
        types,
        "risk_planner/msg/MissionDetails",
        header=header,
        version=VERSION,
        follows_trajectory=bool(mission.follows_trajectory),
        **{name: float(getattr(mission, name)) for name in _LIMITS},
        has_goal=mission.goal is not None,
        goal_x=float(x),
        goal_y=float(y),
        has_deadline=deadline is not None,
        deadline=stamp_to_message(types, deadline or 0),
    )


def _deadline_stamp(deadline: float | None, ahead: int) -> int | None:
    """One that is later than any stamp is none. Raises ValueError for NaN."""
    if deadline is None:
        return None
    if math.isnan(deadline):
        raise ValueError("the deadline is not a number")
    stamp = nanoseconds(min(max(deadline, -LAST_STAMP), LAST_STAMP)) + ahead
    return None if stamp > LAST_STAMP else max(stamp, -LAST_STAMP)


def mission_with_details(mission: Mission, message: Any) -> Mission:
    """A limit of 0 leaves that of `mission`."""
    check_version(message.version)
    return dataclasses.replace(
        mission,
        deadline=stamp_from_message(message.deadline) / SECOND if message.has_deadline else None,
        goal=(message.goal_x, message.goal_y) if message.has_goal else None,
        follows_trajectory=bool(message.follows_trajectory),
        **{name: getattr(message, name) or getattr(mission, name) for name in _LIMITS},
    )


def decision_details_to_message(
    types: Types, header: Any, decision: Decision, input_stamp: int, unfinished: int = 0
) -> Any:
    """Give it the header and the `input_stamp` of the Decision message [ns]."""
    return build(
        types,
        DECISION_DETAILS_TYPE,
        header=header,
        version=VERSION,
        input_stamp=stamp_to_message(types, input_stamp),
        collision_chance=float(decision.collision_chance),
        radius=float(decision.radius),
        unfinished=int(unfinished),
    )


def decision_with_details(decision: Decision, message: Any) -> Decision:
    """Raises ValueError for a version that is not known."""
    check_version(message.version)
    return dataclasses.replace(
        decision, collision_chance=message.collision_chance, radius=message.radius
    )
