"""From odometry and trajectories to commands: follow while both are sound, and otherwise stop.

Nothing here reads a clock. `now` is on a steady one, and serves the timeouts; the control law runs
on the clock of the stamps, so it holds in a simulation of any speed. All times are in seconds.
"""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Sequence

from risk_planner.ros.follower.command import Command
from risk_planner.ros.follower.drives import DRIVES
from risk_planner.ros.follower.pace import Pace
from risk_planner.ros.follower.plan import Plan
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.follower.steering import Steering
from risk_planner.ros.inputs.input_clock import InputClock
from risk_planner.ros.messages.geometry import SECOND, nanoseconds
from risk_planner.scene import MAX_COORDINATE, MAX_SPEED, Ego

_OVERDUE = 1.5
"""After this many of the planner's periods in silence, a stop begins if it cannot wait."""
_USUAL_PERIOD = 0.1
"""The period that is assumed of a planner which has been heard only once [s]."""
_PERIODS = 10
"""The planner's period is the longest of this many, which allows for its jitter."""
_ROLLING_BACK = 0.5
"""A vehicle that moves backwards faster than this is stopped before it is driven on [m/s]."""
_FRESH = 0.15
"""Older odometry does not tell how the vehicle answers the commands [s]."""


class Follower:
    def __init__(self, settings: FollowerSettings) -> None:
        self._settings = settings
        self._steering, self._pace = Steering(settings), Pace(settings)
        self._drive = DRIVES[settings.command_type]()
        self._clock = InputClock()
        self._newest: Plan | None = None
        self._plan: Plan | None = None
        """The last one on whose path the vehicle was. A stop still keeps to it."""
        self._stamp = -math.inf
        """Of the last sound odometry."""
        self._ego: Ego | None = None
        self._time = 0.0
        """To which `_ego` has been carried forward."""
        self._faults = {role: f"no {role} has been received" for role in ("odometry", "trajectory")}
        self._arrivals = dict.fromkeys(self._faults, -math.inf)
        self._periods: deque[float] = deque(maxlen=_PERIODS)

    def take_trajectory(
        self,
        stamp: float,
        rows: Sequence[Sequence[float]],
        now: float,
        stop_within: float = math.inf,
    ) -> None:
        """Take those fields of a decision. A FALLBACK's trajectory is followed like any other."""
        if (period := now - self._arrivals["trajectory"]) < self._settings.command_timeout:
            self._periods.append(period)
        self._arrivals["trajectory"] = now
        if len(rows) == 0:
            self._faults["trajectory"] = "the planner has fallen back"
            return
        try:
            self._newest, self._faults["trajectory"] = Plan(stamp, rows, stop_within), ""
        except ValueError as error:
            self.refuse("trajectory", str(error))

    def take_odometry(self, stamp: float, ego: Ego, now: float) -> None:
        """Take the state of the vehicle's centre. A repeat or a straggler is no sign of life."""
        is_sound = abs(ego.x) + abs(ego.y) <= 2 * MAX_COORDINATE and abs(ego.speed) <= MAX_SPEED
        if not (is_sound and math.isfinite(ego.heading)):
            self.refuse("odometry", "its pose or speed is non-finite or past the limits")
        elif not 0 <= self._stamp - stamp <= self._settings.command_timeout:
            self._ego, self._time, self._stamp = ego, stamp, stamp
            self._faults["odometry"], self._arrivals["odometry"] = "", now
            self._drive.measure(stamp, ego.speed)

    def expected(self, time: float, ego: Ego) -> tuple[Ego, float, float]:
        """Return what the commands that are on their way will have made of the vehicle.

        That is its state once the steering's lag has passed, the angle from its heading to its
        course then, and its speed once the brakes' lag has.
        """
        settings = self._settings
        steered = self._steering.predict(time, ego, settings.steering_lag)
        speed, _ = self._pace.predict(time, ego.speed, settings.speed_lag)
        return steered, self._steering.slip, speed

    def refuse(self, role: str, cause: str) -> None:
        """Stop until a sound message of that role comes: `odometry` or `trajectory`."""
        self._faults[role] = f"the {role} is refused: {cause}"

    def command(self, now: float, halt: str = "", ros_time: float | None = None) -> Command:
        """Return what to send now. `halt` is a reason of the caller's own to stop."""
        if self._ego is None:
            holding = Command(0.0, 0.0, -self._pace.least_braking, halt or self._faults["odometry"])
            return self._drive.adapt(holding, self._time, 0.0, is_blind=True)
        ego = self._ego = self._carried_forward(self._ego, self._present(now, ros_time))
        time, age, plan = self._time, self._time - self._stamp, self._plan_for(ego)
        angle = self._steering.steer(time, ego, plan, age)
        reason = halt or self._odometry_fault(now, ego) or self._trajectory_fault(now, ego)
        if reason:
            speed, acceleration = self._pace.stop(time, ego, plan)
        else:
            assert plan
            speed, acceleration = self._pace.follow(time, ego, plan)
        wanted = Command(angle, speed, acceleration, reason)
        return self._drive.adapt(wanted, time, ego.speed, is_blind=age > _FRESH)

    def _present(self, now: float, ros_time: float | None) -> float:
        """Return the time on the clock of the stamps, as the planner reckons it."""
        stamp, arrival = nanoseconds(self._stamp), nanoseconds(self._arrivals["odometry"])
        shared = nanoseconds(ros_time) if ros_time and self._settings.shared_clock else None
        self._clock.present(stamp, arrival, nanoseconds(now), shared, limit=0)
        return self._stamp + (self._clock.time - stamp) / SECOND

    def _carried_forward(self, ego: Ego, present: float) -> Ego:
        """Dead reckoning bridges late or lost odometry, and keeps a stop in its lane."""
        if (duration := present - self._time) <= 0:
            return ego
        speed, distance = self._pace.predict(self._time, ego.speed, duration)
        at_mean_speed = dataclasses.replace(ego, speed=distance / duration)
        ego = self._steering.predict(self._time, at_mean_speed, duration)
        self._time = present
        return dataclasses.replace(ego, speed=speed)

    def _plan_for(self, ego: Ego) -> Plan | None:
        """Return the one to keep to. One of another time will do only for want of a better."""
        newest = self._newest
        held = self._plan if self._plan and self._is_near(self._plan, ego) else None
        if newest and self._is_near(newest, ego) and (self._is_timely(newest) or not held):
            self._plan = held = newest
        return held

    def _is_near(self, plan: Plan, ego: Ego) -> bool:
        return plan.distance_to(ego.x, ego.y) <= self._settings.max_path_error

    def _is_timely(self, plan: Plan) -> bool:
        return abs(self._time - plan.stamp) <= self._settings.command_timeout

    def _fault(self, role: str, now: float) -> str:
        timeout = self._settings.command_timeout
        if not self._faults[role] and now - self._arrivals[role] > timeout:
            return f"the {role} has been silent for over {timeout:g} s"
        return self._faults[role]

    def _odometry_fault(self, now: float, ego: Ego) -> str:
        timeout = self._settings.command_timeout
        if fault := self._fault("odometry", now):
            return fault
        if self._time - self._stamp > timeout:
            return f"the odometry is over {timeout:g} s late"
        return "the vehicle rolls backwards" if ego.speed < -_ROLLING_BACK else ""

    def _trajectory_fault(self, now: float, ego: Ego) -> str:
        if fault := self._fault("trajectory", now):
            return fault
        plan, timeout = self._newest, self._settings.command_timeout
        assert plan
        if not self._is_timely(plan):
            return f"the trajectory is stamped over {timeout:g} s from the odometry"
        if plan.has_ended(self._time):
            return "the trajectory has ended"
        if not self._is_near(plan, ego):
            return f"the vehicle is over {self._settings.max_path_error:g} m from the trajectory"
        period = max(self._periods, default=_USUAL_PERIOD)
        is_overdue = now - self._arrivals["trajectory"] > _OVERDUE * period
        if is_overdue and (self._pace.is_stopping or self._pace.must_brake(self._time, ego, plan)):
            return "the trajectory is overdue, and leaves no room to wait"
        return ""
