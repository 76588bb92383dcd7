"""The follower's parameters. One that has the name of a planner's parameter means the same."""

from __future__ import annotations

from dataclasses import dataclass

from risk_planner.parameters import Settings, parameter
from risk_planner.ros.settings import NodeSettings
from risk_planner.scene import MAX_SIZE, Mission


@dataclass(frozen=True)
class FollowerSettings(Settings):
    command_type: str = parameter(
        "stamped",
        "`stamped` is AckermannDriveStamped, whose acceleration is a magnitude. `carla` is "
        "AckermannDrive for carla_ackermann_control. `carla-pedals` is CarlaEgoVehicleControl, "
        "which goes to CARLA's ros-bridge itself.",
        choices=("stamped", "carla", "carla-pedals"),
    )
    wheelbase: float = parameter(
        2.8, "The distance from the rear axle to the front one [m].", low=0.05, high=20
    )
    centre_share: float = parameter(
        0.5,
        "How far the centre of the footprint lies ahead of the rear axle, in wheelbases.",
        low=0.0,
        high=1.0,
    )
    ego_offset: float = parameter(
        0.0,
        "How far the centre of the vehicle lies ahead of the odometry's origin [m].",
        low=-MAX_SIZE,
        high=MAX_SIZE,
    )
    max_steering_angle: float = parameter(
        0.6,
        "The largest angle of a wheel in the middle of the front axle [rad].",
        low=0.01,
        high=1.5,
    )
    max_acceleration: float = parameter(
        Mission().max_acceleration,
        "The most acceleration that is asked for [m/s^2].",
        low=0.01,
        high=100.0,
    )
    max_deceleration: float = parameter(
        Mission().max_deceleration,
        "The hardest braking that is asked for [m/s^2].",
        low=0.01,
        high=100.0,
    )
    stop_deceleration: float = parameter(
        3.0,
        "The least braking with no trajectory to follow, within max_deceleration [m/s^2].",
        low=0.01,
        high=100.0,
    )
    steering_lag: float = parameter(
        0.3, "The steering's dead time plus its time constant [s].", low=0.0, high=2.0
    )
    speed_lag: float = parameter(
        0.2,
        "The dead time plus the time constant of the drive and the brakes [s].",
        low=0.0,
        high=2.0,
    )
    look_ahead: float = parameter(
        0.4,
        "Steer for the point this far on, and at least a wheelbase. More is calmer, and slower to "
        "return to the path [s].",
        low=0.05,
        high=5.0,
    )
    max_path_error: float = parameter(
        2.0, "Stop when further than this from the trajectory [m].", low=0.01, high=100.0
    )
    command_timeout: float = parameter(
        0.5,
        "Stop after this long without a trajectory or odometry, on a steady clock, or when their "
        "stamps are further apart [s].",
        low=0.01,
        high=5.0,
    )
    transform_timeout: float = parameter(
        NodeSettings().transform_timeout,
        "A transform on /tf is stale for odometry that is stamped this long after it [s].",
        low=0.0,
        high=3600.0,
    )
    shared_clock: bool = parameter(
        True,
        "Odometry that is stamped up to an hour behind the node's ROS clock is late by that much. "
        "False is for a stack whose clock is not in step with the node's.",
    )
    full_steering_angle: float = parameter(
        1.22,
        "For `carla-pedals`: the wheels' angle at full lock, which is `max_steer_angle` in the "
        "bridge's vehicle_info [rad].",
        low=0.01,
        high=1.57,
    )
