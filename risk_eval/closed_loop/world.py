"""The loop: observe, plan, move."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from risk_eval.closed_loop.car import lane_reached, move
from risk_eval.closed_loop.collisions import Collision, gap, is_from_behind
from risk_planner import Decision, Ego, Lane, Road, Scene, Vehicle
from risk_planner.decision import NO_LANE
from risk_planner.maps import lanes_at

TICK = 0.1
"""[s]"""

Traffic = Callable[[float], Iterable[Vehicle]]
"""The other objects at a time. They do not react to the ego."""


@dataclass
class Drive:
    """What happened. `scenes` has one more entry than `decisions`: the state at the end."""

    scenes: list[Scene]
    decisions: list[Decision] = field(default_factory=list)
    lane_changes: list[float] = field(default_factory=list)
    """The times at which the target moved to another lane."""
    collisions: list[Collision] = field(default_factory=list)

    @property
    def crashed(self) -> bool:
        """Whether the ego caused a collision."""
        return any(not collision.from_behind for collision in self.collisions)

    @property
    def distance(self) -> float:
        return distance_along(scene.ego for scene in self.scenes)


def distance_along(states: Iterable[Ego | Vehicle]) -> float:
    return sum(math.hypot(b.x - a.x, b.y - a.y) for a, b in itertools.pairwise(states))


def drive(
    plan: Callable[[Scene], Decision], start: Scene, traffic: Traffic, duration: float
) -> Drive:
    """Drive until the time is up, the ego causes a collision, or it leaves by the map's edge.

    A car that runs into the ego from behind is taken off the road and the drive goes on, so that
    being hit early hides neither slow progress nor a later crash.
    """
    road, mission = start.road, start.mission
    lane = _first_lane(road, start.ego)
    scene = dataclasses.replace(start, vehicles=tuple(traffic(start.time)))
    result = Drive([scene])
    for tick in range(1, round(duration / TICK) + 1):
        decision = plan(scene)
        result.decisions.append(decision)
        if decision.target_lane != NO_LANE:
            target = lane_reached(road, road.lane(decision.target_lane), scene.ego, mission)
            if _is_beside(lane, target, scene.ego):
                result.lane_changes.append(scene.time)
            lane = target
        ego = move(scene.ego, lane, decision.target_speed, mission, TICK)
        lane = lane_reached(road, lane, ego, mission)
        time = start.time + tick * TICK
        removed = {collision.other for collision in result.collisions}
        vehicles = tuple(other for other in traffic(time) if other.id not in removed)
        scene = Scene(time, road, ego, vehicles, mission)
        result.scenes.append(scene)
        since_lane_change = time - max(result.lane_changes, default=-math.inf)
        result.collisions += [
            Collision(time, other.id, is_from_behind(ego, other, since_lane_change))
            for other in vehicles
            if gap(ego, other) < 0
        ]
        if result.crashed or (lane.open_end and lane.project(ego.x, ego.y)[0] > lane.length):
            break
    return result


def _first_lane(road: Road, ego: Ego) -> Lane:
    lanes = lanes_at(road, ego.x, ego.y, ego.heading)
    if not lanes:
        raise ValueError(f"the ego at ({ego.x:.1f}, {ego.y:.1f}) does not start on a lane")
    return lanes[0]


def _is_beside(old: Lane, new: Lane, ego: Ego) -> bool:
    """Geometry tells a lane change from the next stretch of the same lane, whatever the action."""
    return abs(new.project(ego.x, ego.y)[1] - old.project(ego.x, ego.y)[1]) > old.width / 2
