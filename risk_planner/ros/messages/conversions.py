"""The planner's data to and from its own messages, odometry and paths."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from risk_planner.config import PlannerConfig
from risk_planner.decision import CHANNELS, Action, ActionRisk, Decision, Status
from risk_planner.road import Lane, Road
from risk_planner.ros.messages.geometry import (
    SECOND,
    Types,
    build,
    make_header,
    nanoseconds,
    pose_to_message,
    stamp_from_message,
    stamp_to_message,
)
from risk_planner.ros.settings import InputSettings
from risk_planner.scene import MAX_SPEED, MISSION_LIMITS, Ego, Kind, Mission, Vehicle

_NO_NEIGHBOUR = -1
_TURN_UNKNOWN = 2
_NO_CAP = -1.0
_NO_OBJECT = 2**64 - 1
_KINDS = {int(kind): kind for kind in Kind}
_OBJECT_FIELDS = ("x", "y", "heading", "vx", "vy", "length", "width")
_LIMITS = ("max_acceleration", "max_deceleration", "max_lateral_speed", "sensor_range")
_COUNTS = ("seed", "rollouts", "search_rollouts", "simulated_steps")


def ego_to_message(types: Types, header: Any, ego: Ego) -> Any:
    """Make Odometry whose origin is the centre of the vehicle."""

    def geometry(name: str, **fields: Any) -> Any:
        return build(types, f"geometry_msgs/msg/{name}", **fields)

    pose = pose_to_message(types, ego.x, ego.y, ego.heading)
    twist = geometry(
        "Twist",
        linear=geometry("Vector3", x=float(ego.speed), y=0.0, z=0.0),
        angular=geometry("Vector3", x=0.0, y=0.0, z=0.0),
    )
    return build(
        types,
        "nav_msgs/msg/Odometry",
        header=header,
        child_frame_id="base_link",
        pose=geometry("PoseWithCovariance", pose=pose, covariance=np.zeros(36)),
        twist=geometry("TwistWithCovariance", twist=twist, covariance=np.zeros(36)),
    )


def traffic_from_message(message: Any) -> tuple[Vehicle, ...]:
    """An object of a kind that is not known is an obstacle, which keeps its velocity."""
    return tuple(
        Vehicle(
            o.id,
            o.x,
            o.y,
            o.heading,
            o.vx,
            o.vy,
            o.length,
            o.width,
            _KINDS.get(o.kind, Kind.OBSTACLE),
        )
        for o in message.objects
    )


def traffic_to_message(types: Types, header: Any, vehicles: Iterable[Vehicle]) -> Any:
    object_class = types("risk_planner/msg/TrafficObject")
    objects = [
        object_class(
            id=int(vehicle.id),
            kind=int(vehicle.kind),
            **{name: float(getattr(vehicle, name)) for name in _OBJECT_FIELDS},
        )
        for vehicle in vehicles
    ]
    return build(types, "risk_planner/msg/Traffic", header=header, objects=objects)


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


def mission_from_settings(settings: InputSettings) -> Mission:
    names = ("speeds", "may_change_lane", "follows_trajectory", "sensor_range", *MISSION_LIMITS)
    cap = settings.max_speed if settings.max_speed < MAX_SPEED else None
    return Mission(max_speed=cap, **{name: getattr(settings, name) for name in names})


def capped(mission: Mission, max_speed: float) -> Mission:
    """The lowest cap holds, so that no source can lift another's stop. NaN is kept, for refusal."""
    if mission.max_speed is not None and mission.max_speed <= max_speed:
        return mission
    return dataclasses.replace(mission, max_speed=max_speed)


def mission_from_message(message: Any, base: Mission) -> Mission:
    """A limit of 0 leaves that of `base`."""
    return dataclasses.replace(
        base if message.max_speed == _NO_CAP else capped(base, message.max_speed),
        route=tuple(int(lane_id) for lane_id in message.route),
        speeds=tuple(float(speed) for speed in message.speeds),
        may_change_lane=message.may_change_lane,
        **{name: getattr(message, name) or getattr(base, name) for name in _LIMITS},
    )


def mission_to_message(types: Types, header: Any, mission: Mission, ego: Ego) -> Any:
    """The message carries the ego's size too. The goal travels apart, in MissionDetails."""
    return build(
        types,
        "risk_planner/msg/Mission",
        header=header,
        route=np.array(mission.route, dtype=np.int64),
        speeds=np.array(mission.speeds, dtype=np.float64),
        may_change_lane=bool(mission.may_change_lane),
        length=float(ego.length),
        width=float(ego.width),
        max_speed=_NO_CAP if mission.max_speed is None else float(mission.max_speed),
        **{name: float(getattr(mission, name)) for name in _LIMITS},
    )


def decision_from_message(message: Any) -> Decision:
    """The path and the trajectory travel on topics of their own, so the result has neither."""
    risks = tuple(
        ActionRisk(
            Action(risk.action),
            risk.rollouts,
            risk.value,
            tuple(risk.cvar.tolist()),
            tuple(risk.bound.tolist()),
            tuple(None if id_ == _NO_OBJECT else id_ for id_ in risk.culprits.tolist()),
        )
        for risk in message.risks
    )
    return Decision(
        action=Action(message.action),
        status=Status(message.status),
        target_lane=message.target_lane,
        target_speed=message.target_speed,
        stamp=stamp_from_message(message.input_stamp) / SECOND,
        reason=message.reason,
        risks=risks,
        thresholds=tuple(message.thresholds.tolist()),
        followed=message.followed,
        planning_time=message.planning_time,
        **{name: getattr(message, name) for name in _COUNTS},
    )


def decision_to_message(
    types: Types,
    header: Any,
    decision: Decision,
    config: PlannerConfig,
    stamps: tuple[int, int] | None = None,
    input_stamp: int | None = None,
) -> Any:
    """`stamps` are the ego's and the traffic's, and `input_stamp` is by default the later [ns]."""
    ego_stamp, traffic_stamp = stamps or 2 * (nanoseconds(decision.stamp),)
    return build(
        types,
        "risk_planner/msg/Decision",
        header=header,
        action=int(decision.action),
        status=int(decision.status),
        reason=decision.reason,
        target_lane=int(decision.target_lane),
        target_speed=float(decision.target_speed),
        followed=bool(decision.followed),
        channels=list(CHANNELS),
        thresholds=np.array(decision.thresholds, dtype=np.float64),
        alpha=config.alpha,
        delta=config.delta,
        risks=[_risk_to_message(types, risk) for risk in decision.risks],
        input_stamp=stamp_to_message(types, input_stamp or max(ego_stamp, traffic_stamp)),
        ego_stamp=stamp_to_message(types, ego_stamp),
        traffic_stamp=stamp_to_message(types, traffic_stamp),
        algorithm=config.algorithm,
        planning_time=float(decision.planning_time),
        **{name: int(getattr(decision, name)) for name in _COUNTS},
    )


def _risk_to_message(types: Types, risk: ActionRisk) -> Any:
    culprits = [_NO_OBJECT if culprit is None else culprit for culprit in risk.culprits]
    return build(
        types,
        "risk_planner/msg/ActionRisk",
        action=int(risk.action),
        rollouts=int(risk.rollouts),
        value=float(risk.value),
        cvar=np.array(risk.cvar, dtype=np.float64),
        bound=np.array(risk.bound, dtype=np.float64),
        culprits=np.array(culprits, dtype=np.uint64),
    )


def path_to_message(types: Types, header: Any, decision: Decision) -> Any:
    """Each pose is stamped with the time at which the vehicle's centre should be there."""
    start = nanoseconds(decision.stamp)
    poses = [
        build(
            types,
            "geometry_msgs/msg/PoseStamped",
            header=make_header(types, start + step * SECOND, header.frame_id),
            pose=pose_to_message(types, x, y, heading),
        )
        for step, (x, y, heading, _) in enumerate(decision.path)
    ]
    return build(types, "nav_msgs/msg/Path", header=header, poses=poses)
