"""The follower's inputs from their messages, and its commands as ackermann_msgs or carla_msgs."""

from __future__ import annotations

from typing import Any

import numpy as np

from risk_planner.decision import NO_LANE, Action, Decision, Status
from risk_planner.ros.follower.command import Command
from risk_planner.ros.follower.drives import FULL_BRAKE, FULL_THROTTLE
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.messages.geometry import Types, build
from risk_planner.ros.messages.trajectory import decision_with_trajectory

COMMAND_TYPES = {
    "stamped": "ackermann_msgs/msg/AckermannDriveStamped",
    "carla": "ackermann_msgs/msg/AckermannDrive",
    "carla-pedals": "carla_msgs/msg/CarlaEgoVehicleControl",
}
"""The message type behind each choice of `command_type`."""
COMMAND_TOPICS = {
    **dict.fromkeys(COMMAND_TYPES, "ackermann_cmd"),
    "carla-pedals": "vehicle_control_cmd",
}

_LEAST_ACCELERATION = 0.3
"""To AckermannDrive, 0 means "as hard as you can", and a small limit would leave a vehicle
unable to hold its speed on a slope [m/s^2]."""
_NO_DECISION = Decision(Action.SLOWER, Status.FALLBACK, NO_LANE, 0.0, 0.0)


def plan_from_message(message: Any) -> tuple[tuple[tuple[float, ...], ...], float]:
    """Return a Trajectory's rows and `stop_within`. Raises ValueError if it makes no sense."""
    decision = decision_with_trajectory(_NO_DECISION, message)
    return decision.trajectory, decision.stop_within


def drive_fields(command: Command, command_type: str) -> dict[str, float]:
    """Return the fields of an AckermannDrive. A rate or a jerk of 0 sets no limit."""
    acceleration = max(abs(command.acceleration), _LEAST_ACCELERATION)
    is_negative = command_type == "carla" and command.acceleration < 0
    return {
        "steering_angle": float(command.steering_angle),
        "steering_angle_velocity": 0.0,
        "speed": float(command.speed),
        "acceleration": float(-acceleration if is_negative else acceleration),
        "jerk": 0.0,
    }


def pedal_fields(command: Command, full_steering_angle: float) -> dict[str, float]:
    """Return those of a CarlaEgoVehicleControl, in which steering is positive to the right."""
    return {
        "throttle": float(np.clip(command.acceleration / FULL_THROTTLE, 0.0, 1.0)),
        "brake": float(np.clip(-command.acceleration / FULL_BRAKE, 0.0, 1.0)),
        "steer": float(np.clip(-command.steering_angle / full_steering_angle, -1.0, 1.0)),
    }


def command_to_message(
    types: Types, header: Any, command: Command, settings: FollowerSettings
) -> Any:
    kind = settings.command_type
    if kind == "carla-pedals":
        pedals = pedal_fields(command, settings.full_steering_angle)
        return build(types, COMMAND_TYPES[kind], header=header, **pedals)
    drive = build(types, COMMAND_TYPES["carla"], **drive_fields(command, kind))
    return (
        drive if kind == "carla" else build(types, COMMAND_TYPES[kind], header=header, drive=drive)
    )
