"""How a vehicle answers the follower's commands: a single-track model about its rear axle."""

from __future__ import annotations

import math
from collections import deque

from risk_planner import Ego, Mission
from risk_planner.ros.follower import Command, FollowerSettings
from risk_planner.ros.follower.plan import along_arc

CONTROL_PERIOD = 0.05
"""The time between two commands, which is the longest that the follower's node leaves [s]."""
GRIP = 9.0
"""The most acceleration that the tyres give in all, unless the brakes give more [m/s^2]."""
_DEAD_SHARE = 1 / 3
"""The share of the steering's lag that is dead time. The rest is a time constant."""
_MAX_SLIP = 1.0
"""The largest angle between the body and the course of its centre [rad]."""
_JERK_TIME = 0.1
"""The limit on jerk holds over this time, as it does between two rows of a trajectory [s]."""
_AT_REST = 1e-6
"""A lower speed is rounding, and counts as 0 [m/s]."""


class SingleTrack:
    """The vehicle that a mission describes. It starts with straight wheels, and does not reverse.

    The steering has a dead time, a first-order lag and a limit to its rate. The drive and the
    brakes have a dead time and a limit to their jerk. A turn gets the grip that those leave.
    """

    def __init__(self, ego: Ego, mission: Mission) -> None:
        self.ego, self._mission = ego, mission
        self.curvature = 0.0
        """Of the rear axle's path: the tangent of the steering angle over the wheelbase [1/m]."""
        slip = math.asin(min(mission.rear_axle * mission.max_curvature, math.sin(_MAX_SLIP)))
        self._lock = math.tan(slip) / mission.rear_axle if slip else mission.max_curvature
        self.follower_settings = _follower_settings(mission, self._lock)
        """The geometry, limits and lags of this vehicle, as the follower is told of them."""
        self._steering = _DeadTime(_DEAD_SHARE * mission.steering_lag)
        self._pedals = _DeadTime(mission.speed_lag)
        self._accelerations: deque[float] = deque(maxlen=round(_JERK_TIME / CONTROL_PERIOD))

    def step(self, command: Command) -> None:
        """Obey a command for CONTROL_PERIOD. `ego` stays the state of the footprint's centre."""
        ego, rear_axle = self.ego, self._mission.rear_axle
        acceleration = self._accelerate(self._pedals.pass_on(command.acceleration))
        speed, distance = travel(ego.speed, acceleration, CONTROL_PERIOD)
        self._accelerations.append((speed - ego.speed) / CONTROL_PERIOD)
        self._steer(self._steering.pass_on(command.steering_angle), max(speed, ego.speed))
        distance /= math.hypot(1.0, rear_axle * self.curvature)  # The axle's way is the shorter.
        axle = along_arc(ego.x, ego.y, ego.heading, 0.0, -rear_axle)
        centre = along_arc(*along_arc(*axle, self.curvature, distance), 0.0, rear_axle)
        self.ego = Ego(*centre, speed, ego.length, ego.width)

    def _accelerate(self, acceleration: float) -> float:
        """Return the nearest acceleration that is within the mission's limits."""
        mission, past = self._mission, self._accelerations
        if len(past) == past.maxlen:  # What the vehicle was doing before its start is not known.
            before = past[0] if self.ego.speed > 0 else 0.0
            acceleration = before + within(acceleration - before, mission.max_jerk * _JERK_TIME)
        return min(max(acceleration, -mission.max_deceleration), mission.max_acceleration)

    def _steer(self, angle: float, speed: float) -> None:
        mission = self._mission
        wanted = within(math.tan(angle) / self.follower_settings.wheelbase, self._lock)
        grip = max(GRIP, mission.max_deceleration)
        sideways = math.sqrt(max(grip**2 - self._accelerations[-1] ** 2, 0.0))
        time_constant = max(mission.steering_lag - self._steering.duration, 0.0)
        change = (wanted - self.curvature) * CONTROL_PERIOD / (time_constant + CONTROL_PERIOD)
        change = within(change, (mission.max_curvature_rate or math.inf) * CONTROL_PERIOD)
        self.curvature = within(self.curvature + change, sideways / max(speed, 1.0) ** 2)


class _DeadTime:
    """Hands each value back so much later, to the nearest CONTROL_PERIOD. Until then it gives 0."""

    def __init__(self, duration: float) -> None:
        self._values = deque([0.0] * round(duration / CONTROL_PERIOD))
        self.duration = len(self._values) * CONTROL_PERIOD

    def pass_on(self, value: float) -> float:
        self._values.append(value)
        return self._values.popleft()


def _follower_settings(mission: Mission, lock: float) -> FollowerSettings:
    """A mission has no wheelbase, and only the curvatures matter, so this takes a usual one."""
    specs = FollowerSettings.parameters()
    lengths, angles = specs["wheelbase"], specs["max_steering_angle"]
    wheelbase = min(max(2 * mission.rear_axle, FollowerSettings().wheelbase), lengths.high)
    return FollowerSettings(
        wheelbase=wheelbase,
        centre_share=mission.rear_axle / wheelbase,
        max_steering_angle=min(max(math.atan(lock * wheelbase), angles.low), angles.high),
        max_acceleration=mission.max_acceleration,
        max_deceleration=mission.max_deceleration,
        steering_lag=mission.steering_lag,
        speed_lag=mission.speed_lag,
    )


def travel(speed: float, acceleration: float, duration: float) -> tuple[float, float]:
    """Return the speed after `duration`, and the distance covered."""
    speed = max(speed, 0.0)
    final = speed + acceleration * duration
    if final < 0:
        return 0.0, speed**2 / (-2 * acceleration)
    return final if final > _AT_REST else 0.0, (speed + final) / 2 * duration


def within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
