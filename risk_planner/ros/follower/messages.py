"""The follower's inputs from their messages, and its commands as ackermann_msgs."""

from __future__ import annotations

from typing import Any

from risk_planner.decision import NO_LANE, Action, Decision, Status
from risk_planner.ros.follower.follower import Command
from risk_planner.ros.geometry import Types, build
from risk_planner.ros.trajectory import decision_with_trajectory

COMMAND_TYPES = {
    "stamped": "ackermann_msgs/msg/AckermannDriveStamped",
    "carla": "ackermann_msgs/msg/AckermannDrive",
}
"""The message type behind each choice of `command_type`."""

_LEAST_ACCELERATION = 0.3
"""To AckermannDrive, 0 means "as hard as you can", and a small limit would leave a vehicle
unable to hold its speed on a slope [m/s^2]."""
_NO_DECISION = Decision(Action.SLOWER, Status.FALLBACK, NO_LANE, 0.0, 0.0)


def rows_from_message(message: Any) -> tuple[tuple[float, ...], ...]:
    """Return a Trajectory's rows. Raises ValueError for a message that makes no sense."""
    return decision_with_trajectory(_NO_DECISION, message).trajectory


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


def command_to_message(types: Types, header: Any, command: Command, command_type: str) -> Any:
    drive = build(types, COMMAND_TYPES["carla"], **drive_fields(command, command_type))
    if command_type == "carla":
        return drive
    return build(types, COMMAND_TYPES["stamped"], header=header, drive=drive)
