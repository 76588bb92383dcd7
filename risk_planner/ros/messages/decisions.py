"""A decision to and from its message and the details that go with it, and its path."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from risk_planner.config import PlannerConfig
from risk_planner.decision import CHANNELS, Action, ActionRisk, Decision, Status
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
from risk_planner.ros.messages.trajectory import TRAJECTORY_TYPE, decision_with_trajectory
from risk_planner.ros.messages.versions import VERSION, check_version

ANSWER_TYPES = {
    "decision": "risk_planner/msg/Decision",
    "trajectory": TRAJECTORY_TYPE,
    "decision_details": "risk_planner/msg/DecisionDetails",
}
"""By role, which is also the topic's name under planner/."""
_NO_OBJECT = 2**64 - 1
_COUNTS = ("seed", "rollouts", "search_rollouts", "simulated_steps")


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
        ANSWER_TYPES["decision"],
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


def decision_details_to_message(
    types: Types, header: Any, decision: Decision, input_stamp: int, unfinished: int = 0
) -> Any:
    """Give it the header and the `input_stamp` of the Decision message [ns]."""
    return build(
        types,
        ANSWER_TYPES["decision_details"],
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


COMPANIONS: dict[str, Callable[[Decision, Any], Decision]] = {
    "trajectory": decision_with_trajectory,
    "decision_details": decision_with_details,
}
"""What adds each message that goes with a Decision to it, or raises ValueError."""
