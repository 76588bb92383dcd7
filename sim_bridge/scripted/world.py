"""The loop: observe, plan, move."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from risk_planner import Decision, Ego, Scene, Signal, Vehicle
from sim_bridge.vehicle import Car, Collision, Scorer

TICK = 0.1
"""[s]"""

Traffic = Callable[[float], Iterable[Vehicle]]
"""The other objects at a time. They do not react to the ego."""
Signals = Callable[[float], Iterable[Signal]]
"""What the traffic lights show at a time."""


@dataclass
class Drive:
    """What happened. `scenes` has one more entry than `decisions`: the state at the end."""

    scenes: list[Scene]
    decisions: list[Decision] = field(default_factory=list)
    lane_changes: list[float] = field(default_factory=list)
    """The times at which the target moved to another lane."""
    collisions: list[Collision] = field(default_factory=list)
    lane_change_sides: list[int] = field(default_factory=list)
    """For each of `lane_changes`, 1 for left or -1 for right."""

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
    plan: Callable[[Scene], Decision],
    start: Scene,
    traffic: Traffic,
    duration: float,
    signals: Signals | None = None,
    *,
    until: Callable[[Drive], bool] | None = None,
) -> Drive:
    """Drive until the time is up, the ego causes a collision, or it leaves by the map's edge.

    A car that runs into the ego from behind is taken off the road and the drive goes on, so that
    being hit early hides neither slow progress nor a later crash. Without `signals`, the lights
    stay as in `start`. `until` sees the drive after each tick, and ends it by returning True.
    """
    car, scorer = Car(start.road, start.ego, start.mission, start.time), Scorer(start.road)
    result = Drive([], lane_changes=car.lane_changes, lane_change_sides=car.lane_change_sides)

    def observe() -> Scene:
        removed = {collision.other for collision in result.collisions}
        vehicles = tuple(other for other in traffic(car.time) if other.id not in removed)
        lights = tuple(signals(car.time)) if signals else start.signals
        result.scenes.append(Scene(car.time, start.road, car.ego, vehicles, start.mission, lights))
        return result.scenes[-1]

    scene = observe()
    for tick in range(1, round(duration / TICK) + 1):
        result.decisions.append(plan(scene))
        car.step(result.decisions[-1], TICK)
        car.time = start.time + tick * TICK  # A sum of ticks would drift.
        scene = observe()
        lane_change = max(car.lane_changes, default=-math.inf)
        result.collisions += scorer.update(scene.time, scene.ego, scene.vehicles, lane_change)
        if result.crashed or car.left_the_map or (until and until(result)):
            break
    return result
