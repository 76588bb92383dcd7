"""How an errand went."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from risk_planner import Status
from sim_bridge.errands.errand import Errand
from sim_bridge.referee import Drive
from sim_bridge.referee.comfort import COMFORT, Motion
from sim_bridge.referee.surface import OFF_ROAD, surface_of
from sim_bridge.vehicle import TICK

SLOW = 1.15
"""An errand that takes more than this many times its least time is slow."""
SPEEDING = 0.1
"""A speed that is further over the limit is a fault [m/s]."""
SECOND_THOUGHTS = 8.0
"""A lane change that is undone within this time was taken back [s]."""
TOO_TIGHT = 0.4
"""A bend is too tight if it turns this much further than the vehicle can over its length [rad]."""
PLAN_AGE = 1.0
"""The age of the trajectory that the vehicle is compared with, since a new one starts at it [s]."""
ON_TRACK = 0.3
"""A vehicle that is further from that trajectory's path is off it [m]."""
_ROUGH = COMFORT * 1.01
"""A car that drives at the very limit is not faulted for rounding [m/s^2 or m/s^3]."""


@dataclass(frozen=True)
class Outcome:
    """How an errand went."""

    start: tuple[float, float, float]
    """The ego's x and y [m] and heading [rad] at the start."""
    goal: tuple[float, float]
    """Where its centre was to stop [m]."""
    route: tuple[int, ...]
    """The ids of the lanes that lead there."""
    on_shoulder: bool
    """The goal is on a shoulder."""
    too_tight: bool
    """The route has a bend well inside the vehicle's turning circle. That excuses no fault."""
    length: float
    """The route's length [m]."""
    ending: str
    """`arrived` (it stands within 1 m of the goal), `stuck`, `out of time` or `left the map`."""
    distance_to_goal: float
    """How far from the goal it ended [m]."""
    time: float
    """How long it drove [s]. Over 1.15 times `least_time` is a fault."""
    least_time: float
    """The least time in which the route can be driven in comfort, from rest to rest [s]."""
    overhang: float
    """The farthest that a side of the vehicle was outside the road [m]. Over 0.5 is a fault."""
    braking: float
    """The peak deceleration [m/s^2]. Over 3 is a fault."""
    cornering: float
    """The peak sideways acceleration [m/s^2]. Over 3 is a fault."""
    jerk: float
    """The peak jerk along the path [m/s^3]. Over 3 is a fault."""
    speeding: float
    """The most by which the speed was over the limit [m/s]. Over 0.1 is a fault."""
    lane_changes: int
    """How often it began to make for another lane."""
    taken_back: int
    """The lane changes that were undone within 8 s, apart from those that the route asks for."""
    fallbacks: int
    """The number of FALLBACK decisions."""
    driven: float = 0.0
    """How far it drove with a trajectory of 1 s ago to be compared with [m]."""
    off_track: float = 0.0
    """How much of that it was over 0.3 m from that trajectory's path [m]."""

    @property
    def arrived(self) -> bool:
        """It stands within 1 m of the goal."""
        return self.ending == "arrived"

    @property
    def off_road(self) -> bool:
        """A side of it was over 0.5 m outside the road."""
        return self.overhang > OFF_ROAD

    @property
    def time_ratio(self) -> float:
        """Its time, as a multiple of the least time."""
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


def judge(errand: Errand, result: Drive, ending: str) -> Outcome:
    road, egos = errand.start.road, [scene.ego for scene in result.scenes]
    motion = Motion.of(egos, TICK)
    excess = np.array([ego.speed for ego in egos]) - surface_of(road).speed_limits(egos)
    lengths, errors = tracking_errors(result)
    return Outcome(
        start=(egos[0].x, egos[0].y, egos[0].heading),
        goal=errand.goal,
        route=errand.start.mission.route,
        on_shoulder=errand.on_shoulder,
        too_tight=errand.course.turn_beyond(errand.start.mission.max_curvature) > TOO_TIGHT,
        length=errand.course.length,
        ending=ending,
        distance_to_goal=math.dist((egos[-1].x, egos[-1].y), errand.goal),
        time=(len(egos) - 1 - (ending == "arrived")) * TICK,
        least_time=errand.least_time,
        overhang=result.overhang,
        braking=motion.peak_braking,
        cornering=motion.peak_cornering,
        jerk=motion.peak_jerk,
        speeding=float(excess.max(initial=0.0)),
        lane_changes=len(result.lane_changes),
        taken_back=_taken_back(result, errand.course.changes),
        fallbacks=sum(decision.status == Status.FALLBACK for decision in result.decisions),
        driven=float(lengths.sum()),
        off_track=float(lengths[errors > ON_TRACK].sum()),
    )


def tracking_errors(result: Drive) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return each frame's length, and its distance from the trajectory of PLAN_AGE before [m]."""
    lengths, errors = [], []
    for decision, scene in zip(
        result.decisions, result.scenes[round(PLAN_AGE / TICK) :], strict=False
    ):
        if decision.trajectory:
            path = shapely.linestrings(np.array(decision.trajectory)[:, 1:3])
            lengths.append(scene.ego.speed * TICK)
            errors.append(path.distance(shapely.points(scene.ego.x, scene.ego.y)))
    return np.array(lengths), np.array(errors)


def _taken_back(result: Drive, needed: tuple[int, ...]) -> int:
    """Count the changes that were soon undone, apart from those that the route asks for."""
    sides = result.lane_change_sides
    changes = itertools.pairwise(zip(result.lane_changes, sides, strict=True))
    undone = sum(a != b and then - first < SECOND_THOUGHTS for (first, a), (then, b) in changes)
    unneeded = max(sides.count(side) - needed.count(side) for side in (1, -1))
    return min(undone, max(unneeded, 0))
