"""The vehicle under the planner: a steered car, and the controller that its mission names."""

from __future__ import annotations

from risk_planner import Decision, Ego, Lane, Mission, Road
from risk_planner.decision import NO_LANE
from risk_planner.maps import lanes_at
from sim_bridge.vehicle import lane_keeping, tracking
from sim_bridge.vehicle.guide import Guide
from sim_bridge.vehicle.motion import along_arc, travel
from sim_bridge.vehicle.steering import within

GRIP = 9.0
"""The most sideways acceleration that the tyres give [m/s^2]."""
_AT_REST = 1e-6
"""[m/s]"""


class Car:
    """Carries out decisions, a tick at a time. `time` is on the clock of their stamps.

    With `Mission.follows_trajectory` it tracks a decision's trajectory for as long as that lasts.
    Otherwise it follows the target lane and the target speed.
    """

    def __init__(self, road: Road, ego: Ego, mission: Mission, time: float = 0.0) -> None:
        self.road, self.ego, self.time = road, ego, time
        self.mission = mission
        """May be replaced between steps, as when there is a new route."""
        self.acceleration = 0.0
        """Over the last step [m/s^2]."""
        self.curvature = 0.0
        """Over the last step [1/m]."""
        self.lane_changes: list[float] = []
        """The times at which the target moved to another lane."""
        self.lane_change_sides: list[int] = []
        """For each of those, 1 for left or -1 for right."""
        self._guide = Guide(road, mission.route, _first_lane(road, ego, mission), ego)
        self._target = NO_LANE
        self._moved = False

    @property
    def lane(self) -> Lane:
        """The target lane, or the one that continues it if the car has passed its end."""
        return self._guide.lane

    @property
    def left_the_map(self) -> bool:
        """Whether the car has passed the end of a lane that runs on past the map's edge."""
        return self.lane.open_end and self._guide.station > self.lane.length

    def step(self, decision: Decision, duration: float) -> Ego:
        """Drive for `duration`, and return the new state. A decision may be given again."""
        self._aim(decision.target_lane)
        ego, mission, age = self.ego, self.mission, self.time - decision.stamp
        if mission.follows_trajectory and tracking.covers(decision.trajectory, age):
            wanted, curvature = tracking.command(ego, decision.trajectory, age, mission, duration)
            speed, distance = travel(ego.speed, self._possible(wanted, duration), duration)
            speed = speed if speed > _AT_REST else 0.0
        else:
            speed = lane_keeping.next_speed(ego.speed, decision.target_speed, mission, duration)
            mean = (ego.speed + speed) / 2
            distance = mean * duration
            curvature = lane_keeping.curvature(ego, self._guide, mission, mean, duration)
        self.curvature = within(curvature, min(mission.max_curvature, GRIP / max(speed, 1.0) ** 2))
        self.acceleration = (speed - ego.speed) / duration
        pose = along_arc(ego.x, ego.y, ego.heading, self.curvature, distance)
        self.ego = Ego(*pose, speed, ego.length, ego.width)
        self.time += duration
        self._moved = True
        self._guide.follow(self.ego, distance)
        return self.ego

    def _aim(self, target: int) -> None:
        guide = self._guide
        if self.mission.route != guide.route:
            guide.reroute(self.mission.route, self.ego)
        if target in (NO_LANE, self._target):
            return
        if target not in self.road.index:
            raise ValueError(f"the decision's target is lane {target}, which the road lacks")
        self._target = target
        offset, width = guide.offset, guide.lane.width
        guide.aim(self.road.lane(target), self.ego)
        # Geometry tells a lane change from the next stretch of the same lane, whatever the action.
        if abs(guide.offset - offset) > width / 2:
            self.lane_changes.append(self.time)
            self.lane_change_sides.append(1 if guide.offset < offset else -1)

    def _possible(self, acceleration: float, duration: float) -> float:
        """Return the nearest acceleration that is within the mission's limits."""
        if self._moved:  # What the car was doing before its first step is not known.
            last = self.acceleration if self.ego.speed > 0 else 0.0
            acceleration = last + within(acceleration - last, self.mission.max_jerk * duration)
        return min(max(acceleration, -self.mission.max_deceleration), self.mission.max_acceleration)


def _first_lane(road: Road, ego: Ego, mission: Mission) -> Lane:
    lanes = lanes_at(road, ego.x, ego.y, ego.heading)
    if not lanes:
        raise ValueError(f"the ego at ({ego.x:.1f}, {ego.y:.1f}) does not start on a lane")
    on_route = [lane for lane in lanes if lane.id in mission.route]
    return min(on_route, key=lambda lane: mission.route.index(lane.id), default=lanes[0])
