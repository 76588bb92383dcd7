"""From odometry and trajectories to commands: follow while both are sound, and otherwise stop.

Nothing here reads a clock. `now` is on a steady one, and serves the timeouts; the control law runs
on the odometry's stamps, so it holds in a simulation of any speed. All times are in seconds.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from risk_planner.ros.follower.plan import Plan
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.follower.steering import Steering
from risk_planner.scene import MAX_COORDINATE, MAX_SPEED, Ego

_SPEED_GAIN = 1.5
"""[1/s]"""
_LEAD = 0.1
"""The speed is asked for this much before it is due, or a vehicle at rest would stay so [s]."""
_STANDING = 0.01
"""[m/s]"""


@dataclass(frozen=True)
class Command:
    steering_angle: float
    """Positive to the left [rad]."""
    speed: float
    """Never negative [m/s]."""
    acceleration: float
    """Negative for braking [m/s^2]."""
    reason: str = ""
    """Why the vehicle is being stopped; empty while it follows."""


class Follower:
    def __init__(self, settings: FollowerSettings) -> None:
        self._settings = settings
        self._steering = Steering(settings)
        self._plan: Plan | None = None
        """The last sound one. A stop still steers along it."""
        self._ego: Ego | None = None
        self._time = 0.0
        """Of `_ego`, on the clock of the stamps."""
        self._faults = {role: f"no {role} has been received" for role in ("odometry", "trajectory")}
        self._arrivals = dict.fromkeys(self._faults, -math.inf)
        self._stamp: float | None = None
        self._commanded = -math.inf
        self._stop: tuple[float, float] | None = None
        """In a stop, the time of the last command and the speed that was then allowed."""

    def take_trajectory(self, stamp: float, rows: Sequence[Sequence[float]], now: float) -> None:
        """Take a decision's stamp and trajectory, which is empty in a FALLBACK."""
        self._arrivals["trajectory"] = now
        if len(rows) == 0:
            self._faults["trajectory"] = "the planner has fallen back"
            return
        try:
            self._plan, self._faults["trajectory"] = Plan(stamp, rows), ""
        except ValueError as error:
            self.refuse("trajectory", str(error))

    def take_odometry(self, stamp: float, ego: Ego, now: float) -> None:
        """Take the state of the vehicle's centre. A repeated stamp is no sign of life."""
        is_sound = abs(ego.x) + abs(ego.y) <= 2 * MAX_COORDINATE and abs(ego.speed) <= MAX_SPEED
        if not (is_sound and math.isfinite(ego.heading)):
            self.refuse("odometry", "its pose or speed is non-finite or past the limits")
        elif stamp != self._stamp:
            self._ego, self._time, self._stamp = ego, stamp, stamp
            self._faults["odometry"], self._arrivals["odometry"] = "", now
            self._commanded = now

    def refuse(self, role: str, cause: str) -> None:
        """Stop until a sound message of that role comes: `odometry` or `trajectory`."""
        self._faults[role] = f"the {role} is refused: {cause}"

    def command(self, now: float, halt: str = "") -> Command:
        """Return what to send now. `halt` is a reason of the caller's own to stop."""
        settings = self._settings
        blind = self._fault("odometry", now)
        if self._ego is None:
            return Command(0.0, 0.0, -self._stop_deceleration, halt or blind)
        if blind:  # Dead reckoning keeps a stop in its lane.
            elapsed = now - self._commanded
            self._ego = self._steering.predict(self._time, self._ego, elapsed)
            self._time, self._commanded = self._time + elapsed, now
        ego, plan = self._ego, self._plan
        is_near = plan is not None and plan.distance_to(ego.x, ego.y) <= settings.max_path_error
        angle = self._steering.steer(self._time, ego, plan if is_near else None)
        reason = halt or blind or self._fault("trajectory", now) or self._mismatch(is_near)
        if reason:
            speed, acceleration = self._stopping(ego)
            if blind:
                self._ego = dataclasses.replace(ego, speed=min(ego.speed, speed))
        else:
            assert plan
            self._stop = None
            speed, acceleration = self._tracking(ego, plan)
        acceleration = min(max(acceleration, -settings.max_deceleration), settings.max_acceleration)
        return Command(angle, speed, acceleration, reason)

    @property
    def _stop_deceleration(self) -> float:
        return min(self._settings.stop_deceleration, self._settings.max_deceleration)

    def _fault(self, role: str, now: float) -> str:
        timeout = self._settings.command_timeout
        if not self._faults[role] and now - self._arrivals[role] > timeout:
            return f"the {role} has been silent for over {timeout:g} s"
        return self._faults[role]

    def _mismatch(self, is_near: bool) -> str:
        assert self._plan
        timeout, most = self._settings.command_timeout, self._settings.max_path_error
        if abs(self._time - self._plan.stamp) > timeout:
            return f"the trajectory is stamped over {timeout:g} s from the odometry"
        if self._plan.has_ended(self._time):
            return "the trajectory has ended"
        return "" if is_near else f"the vehicle is over {most:g} m from the trajectory"

    def _tracking(self, ego: Ego, plan: Plan) -> tuple[float, float]:
        due = self._time + self._settings.speed_lag
        speed = plan.speed(due + _LEAD)
        acceleration = plan.acceleration(due) + _SPEED_GAIN * (plan.speed(self._time) - ego.speed)
        if speed < _STANDING:  # Brake to the end, and hold.
            return 0.0, min(acceleration, plan.acceleration(self._time), -1.0)
        return speed, acceleration

    def _stopping(self, ego: Ego) -> tuple[float, float]:
        """Ramp the speed down, since many drives take it at once. Never brake less than planned."""
        braking, lead = self._stop_deceleration, self._settings.speed_lag + _LEAD
        if self._plan and not self._plan.has_ended(self._time):
            braking = max(braking, -self._plan.acceleration(self._time + self._settings.speed_lag))
        since, speed = self._stop or (self._time, ego.speed - braking * lead)
        speed = max(min(speed - braking * max(self._time - since, 0.0), ego.speed), 0.0)
        self._stop = self._time, speed
        return speed, -braking
