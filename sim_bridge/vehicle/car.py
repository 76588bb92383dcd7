"""The simulated vehicle: a model, the follower that steers it, and the lane that it makes for."""

from __future__ import annotations

import dataclasses
import math

from risk_planner import Action, Decision, Ego, Lane, Scene, Status
from risk_planner.decision import NO_LANE
from risk_planner.maps import lanes_at
from risk_planner.ros.follower import Follower
from sim_bridge.simulator import SimulatorError
from sim_bridge.vehicle.guide import Guide
from sim_bridge.vehicle.lane_keeping import lane_trajectory
from sim_bridge.vehicle.model import CONTROL_PERIOD, SingleTrack

RATE = 10
"""The frames of a world, each of which may take a decision [1/s]."""
TICK = 1 / RATE
"""The length of a frame [s]."""
COMMAND_TIMEOUT = 5.0
"""The follower keeps to a trajectory for this long, so that a driver may decide seldom [s]."""


class Car:
    """Carries out decisions, a tick at a time. Until the first, it holds its lane and speed.

    With `Mission.follows_trajectory`, the follower is handed each decision's trajectory. Otherwise,
    or if there is none, it is handed one that keeps to the target lane and the target speed.
    """

    def __init__(self, start: Scene) -> None:
        self._road, self._mission = start.road, start.mission
        self._model = SingleTrack(start.ego, start.mission)
        settings = self._model.follower_settings
        self._follower = Follower(dataclasses.replace(settings, command_timeout=COMMAND_TIMEOUT))
        self._guide = Guide(start.road, start.mission.route, _first_lane(start), start.ego)
        self._target_lane = NO_LANE
        self._is_tracking = False
        self.decision = Decision(
            Action.IDLE, Status.UNCERTIFIED, NO_LANE, start.ego.speed, start.time
        )
        """The one that it is carrying out."""

    @property
    def ego(self) -> Ego:
        return self._model.ego

    @property
    def curvature(self) -> float:
        """That of the rear axle's path, as the wheels now stand [1/m]."""
        return self._model.curvature

    @property
    def lane(self) -> Lane:
        """The target lane, or the one that continues it if the car has passed its end."""
        return self._guide.lane

    @property
    def left_the_map(self) -> bool:
        """Whether the car has passed the end of a lane that runs on past the map's edge."""
        return self.lane.open_end and self._guide.station > self.lane.length

    def steer(self, decision: Decision, time: float) -> int:
        """Take a decision. Return 1 if it starts a lane change to the left, -1 to the right, or 0.

        `time` is the present, on the clock of its stamp.
        """
        if decision.target_lane != NO_LANE and decision.target_lane not in self._road.index:
            raise SimulatorError(f"the target is lane {decision.target_lane}, which the road lacks")
        if not math.isfinite(decision.target_speed + sum(map(sum, decision.trajectory))):
            raise SimulatorError("the decision's target speed or trajectory is not finite")
        if decision.indicator not in (-1, 0, 1):
            raise SimulatorError(f"the indicator must be -1, 0 or 1, not {decision.indicator}")
        self.decision = decision
        self._is_tracking = self._mission.follows_trajectory and bool(decision.trajectory)
        if self._is_tracking:
            rows, room = decision.trajectory, decision.stop_within
            self._follower.take_trajectory(decision.stamp, rows, time, room)
        return self._aim(decision.target_lane)

    def step(self, time: float) -> Ego:
        """Drive for a tick from `time`, and return the new state."""
        before, follower = self.ego, self._follower
        if not self._is_tracking:
            expected, speed = follower.expected(time, before), self.decision.target_speed
            rows = lane_trajectory(before, expected, self._guide, speed, self._mission, TICK)
            follower.take_trajectory(time, rows, time)
        for number in range(round(TICK / CONTROL_PERIOD)):
            now = time + number * CONTROL_PERIOD
            follower.take_odometry(now, self.ego, now)
            self._model.step(follower.command(now, ros_time=now))
        self._guide.follow(self.ego, (before.speed + self.ego.speed) / 2 * TICK)
        return self.ego

    def _aim(self, target: int) -> int:
        if target in (NO_LANE, self._target_lane):
            return 0
        guide, self._target_lane = self._guide, target
        offset, width = guide.offset, guide.lane.width
        guide.aim(self._road.lane(target), self.ego)
        # Geometry tells a lane change from the next stretch of the same lane, whatever the action.
        if abs(guide.offset - offset) <= width / 2:
            return 0
        return 1 if guide.offset < offset else -1


def _first_lane(start: Scene) -> Lane:
    ego, route = start.ego, start.mission.route
    lanes = lanes_at(start.road, ego.x, ego.y, ego.heading)
    if not lanes:
        raise SimulatorError(f"the ego at ({ego.x:.1f}, {ego.y:.1f}) does not start on a lane")
    on_route = [lane for lane in lanes if lane.id in route]
    return min(on_route, key=lambda lane: route.index(lane.id), default=lanes[0])
