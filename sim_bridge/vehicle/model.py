"""How a vehicle answers the follower's commands."""

from __future__ import annotations

import math
from collections import deque
from typing import Protocol

from risk_planner import Ego, Mission
from risk_planner.ros.follower import Command, FollowerSettings
from risk_planner.ros.follower.plan import along_arc

CONTROL_PERIOD = 0.05
"""The time between two commands, which is the longest that the follower's node leaves [s]."""
GRIP = 9.0
"""The most sideways acceleration that the tyres give [m/s^2]."""
_JERK_TIME = 0.1
"""The limit on jerk holds over this time, as it does between two rows of a trajectory [s]."""
_AT_REST = 1e-6
"""A lower speed is rounding, and counts as 0 [m/s]."""


class VehicleModel(Protocol):
    ego: Ego
    """The present state of the footprint's centre."""
    follower_settings: FollowerSettings
    """The geometry, limits and lags of this vehicle, as the follower is told of them."""

    def step(self, command: Command) -> None:
        """Obey a command for CONTROL_PERIOD."""


class KinematicModel:
    """Points where its centre goes, and obeys at once within its limits. It does not reverse."""

    def __init__(self, ego: Ego, mission: Mission) -> None:
        self.ego, self._mission = ego, mission
        lock = FollowerSettings.parameters()["max_steering_angle"]
        angle = math.atan(mission.max_curvature * FollowerSettings().wheelbase)
        self.follower_settings = FollowerSettings(
            centre_share=0.0,
            max_steering_angle=min(max(angle, lock.low), lock.high),
            max_acceleration=mission.max_acceleration,
            max_deceleration=mission.max_deceleration,
            steering_lag=0.0,
            speed_lag=0.0,
        )
        self._accelerations: deque[float] = deque(maxlen=round(_JERK_TIME / CONTROL_PERIOD))

    def step(self, command: Command) -> None:
        ego = self.ego
        speed, distance = travel(ego.speed, self._deliver(command.acceleration), CONTROL_PERIOD)
        curvature = math.tan(command.steering_angle) / self.follower_settings.wheelbase
        tightest = min(self._mission.max_curvature, GRIP / max(speed, 1.0) ** 2)
        pose = along_arc(ego.x, ego.y, ego.heading, within(curvature, tightest), distance)
        self.ego = Ego(*pose, speed, ego.length, ego.width)
        self._accelerations.append((speed - ego.speed) / CONTROL_PERIOD)

    def _deliver(self, acceleration: float) -> float:
        """Return the nearest acceleration that is within the mission's limits."""
        mission, past = self._mission, self._accelerations
        if len(past) == past.maxlen:  # What the vehicle was doing before its start is not known.
            before = past[0] if self.ego.speed > 0 else 0.0
            acceleration = before + within(acceleration - before, mission.max_jerk * _JERK_TIME)
        return min(max(acceleration, -mission.max_deceleration), mission.max_acceleration)


def travel(speed: float, acceleration: float, duration: float) -> tuple[float, float]:
    """Return the speed after `duration`, and the distance covered."""
    speed = max(speed, 0.0)
    final = speed + acceleration * duration
    if final < 0:
        return 0.0, speed**2 / (-2 * acceleration)
    return final if final > _AT_REST else 0.0, (speed + final) / 2 * duration


def within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
