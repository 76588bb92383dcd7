"""Driving one case with occluded sensing, and what came of it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

from risk_planner import Decision, Scene, Status, Vehicle
from sim_bridge.hazards.case import BUMPER, DURATION, Case
from sim_bridge.hazards.sight import visible
from sim_bridge.hazards.suite import is_harmless, kind_of
from sim_bridge.scripted import TICK, Drive, drive
from sim_bridge.scripted.motion import Motion

LATELY = 2.0
"""A collision this soon after a CERTIFIED decision is counted apart [s]."""


@dataclass(frozen=True)
class Outcome:
    kind: str
    harmless: bool
    collided: bool
    """Whoever was to blame."""
    impact_speed: float | None
    """Of the ego relative to what it hit [m/s]."""
    progress: float
    """The distance along the road, over what the limit allows in a whole drive."""
    braking: float
    """The peak deceleration [m/s^2]."""
    lately_certified: bool
    """It collided within LATELY of a CERTIFIED decision."""


def drive_case(case: Case, plan: Callable[[Scene], Decision], tracked: bool = True) -> Drive:
    """`plan` is shown only what is in view. The scenes that are returned hold everything."""
    trigger_time = math.inf

    def traffic(time: float) -> list[Vehicle]:
        cast = enumerate(case.actors, start=1)
        return [actor.state(number, case.frame, time, trigger_time) for number, actor in cast]

    def look_and_plan(scene: Scene) -> Decision:
        nonlocal trigger_time
        if case.frame.station(scene.ego.x, scene.ego.y) + BUMPER >= case.trigger:
            trigger_time = min(trigger_time, scene.time)
        return plan(dataclasses.replace(scene, vehicles=visible(scene.ego, scene.vehicles)))

    start = case.start(tracked)
    return drive(look_and_plan, start, traffic, DURATION, until=lambda d: bool(d.collisions))


def judge(scenario: str, seed: int, case: Case, result: Drive) -> Outcome:
    last = result.scenes[-1]
    ego, impact = last.ego, None
    if result.collisions:
        other = next(v for v in last.vehicles if v.id == result.collisions[0].other)
        velocity = ego.speed * math.cos(ego.heading), ego.speed * math.sin(ego.heading)
        impact = math.dist(velocity, (other.vx, other.vy))
    recent = result.decisions[-round(LATELY / TICK) :] if result.collisions else []
    return Outcome(
        kind=kind_of(scenario, seed),
        harmless=is_harmless(seed),
        collided=bool(result.collisions),
        impact_speed=impact,
        progress=case.frame.station(ego.x, ego.y) / (case.limit * DURATION),
        braking=Motion.of([scene.ego for scene in result.scenes], TICK).peak_braking,
        lately_certified=any(decision.status == Status.CERTIFIED for decision in recent),
    )
