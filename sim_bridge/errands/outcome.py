"""How an errand went. docs/benchmark.md defines each figure."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from risk_planner import Status
from sim_bridge.errands.driving import has_arrived, is_stuck, time_allowed
from sim_bridge.errands.errand import Errand
from sim_bridge.scripted import TICK, Drive
from sim_bridge.scripted.motion import COMFORT, Motion
from sim_bridge.scripted.surface import OFF_ROAD, overhang, speed_limits

SLOW = 1.15
"""Times the least time."""
SPEEDING = 0.1
"""[m/s]"""
SECOND_THOUGHTS = 8.0
"""A lane change that is undone within this time was taken back [s]."""
TOO_TIGHT = 0.4
"""[rad]"""
_ROUGH = COMFORT * 1.01
"""A car that drives at the very limit is not faulted for rounding."""


@dataclass(frozen=True)
class Outcome:
    start: tuple[float, float, float]
    goal: tuple[float, float]
    route: tuple[int, ...]
    on_shoulder: bool
    too_tight: bool
    """The route has a bend well inside the car's turning circle. That excuses no fault."""
    length: float
    ending: str
    """One of arrived, stuck, out of time, or left the map."""
    distance_to_goal: float
    time: float
    least_time: float
    overhang: float
    """The farthest that a side of the car was outside the road [m]."""
    braking: float
    cornering: float
    jerk: float
    speeding: float
    """The most by which the speed was over the limit [m/s]."""
    lane_changes: int
    taken_back: int
    fallbacks: int

    @property
    def arrived(self) -> bool:
        return self.ending == "arrived"

    @property
    def off_road(self) -> bool:
        return self.overhang > OFF_ROAD

    @property
    def time_ratio(self) -> float:
        return self.time / self.least_time

    @property
    def faults(self) -> dict[str, str]:
        """All that was wrong, gravest first: each fault's name, and a phrase for a person."""
        return {name: phrase for name, (found, phrase) in self.checks().items() if found}

    def checks(self) -> dict[str, tuple[bool, str]]:
        """Return every fault that there could be, with whether it was found."""
        tight = ", on a route with a bend that is too tight for the car" * self.too_tight
        return {
            "not_arrived": (
                not self.arrived,
                f"{self.ending}, {self.distance_to_goal:.1f} m from the goal",
            ),
            "off_road": (self.off_road, f"{self.overhang:.1f} m off the road{tight}"),
            "fallback": (self.fallbacks > 0, f"{self.fallbacks} fallbacks"),
            "speeding": (self.speeding > SPEEDING, f"{self.speeding:.1f} m/s over the limit"),
            "braking": (self.braking > _ROUGH, f"braking at {self.braking:.2f} m/s²"),
            "cornering": (self.cornering > _ROUGH, f"cornering at {self.cornering:.2f} m/s²"),
            "jerk": (self.jerk > _ROUGH, f"jerk of {self.jerk:.2f} m/s³"),
            "taken_back": (self.taken_back > 0, f"{self.taken_back} lane changes taken back"),
            "slow": (
                self.arrived and self.time_ratio > SLOW,
                f"{self.time_ratio:.2f} times the least time",
            ),
        }


def judge(errand: Errand, result: Drive) -> Outcome:
    road, egos = errand.start.road, [scene.ego for scene in result.scenes]
    motion = Motion.of(egos, TICK)
    excess = np.array([ego.speed for ego in egos]) - speed_limits(road, egos)
    ending = _ending(errand, result)
    return Outcome(
        start=(egos[0].x, egos[0].y, egos[0].heading),
        goal=errand.goal,
        route=errand.start.mission.route,
        on_shoulder=errand.on_shoulder,
        too_tight=errand.course.turn_beyond(errand.start.mission.max_curvature) > TOO_TIGHT,
        length=errand.course.length,
        ending=ending,
        distance_to_goal=math.dist((egos[-1].x, egos[-1].y), errand.goal),
        time=(len(result.decisions) - (ending == "arrived")) * TICK,
        least_time=errand.least_time,
        overhang=float(overhang(road, egos).max()),
        braking=motion.peak_braking,
        cornering=motion.peak_cornering,
        jerk=motion.peak_jerk,
        speeding=float(excess.max(initial=0.0)),
        lane_changes=len(result.lane_changes),
        taken_back=_taken_back(result, errand.course.changes),
        fallbacks=sum(decision.status == Status.FALLBACK for decision in result.decisions),
    )


def _ending(errand: Errand, result: Drive) -> str:
    if has_arrived(result, errand):
        return "arrived"
    if is_stuck(result):
        return "stuck"
    ran_out = len(result.decisions) >= round(time_allowed(errand) / TICK)
    return "out of time" if ran_out else "left the map"


def _taken_back(result: Drive, needed: tuple[int, ...]) -> int:
    """Count the changes that were soon undone, apart from those that the route asks for."""
    sides = result.lane_change_sides
    changes = itertools.pairwise(zip(result.lane_changes, sides, strict=True))
    undone = sum(a != b and then - first < SECOND_THOUGHTS for (first, a), (then, b) in changes)
    unneeded = max(sides.count(side) - needed.count(side) for side in (1, -1))
    return min(undone, max(unneeded, 0))
