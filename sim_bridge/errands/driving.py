"""Driving an errand until it is done, or cannot be."""

from __future__ import annotations

import math
from collections.abc import Callable

from risk_planner import Decision, Scene
from sim_bridge.errands.errand import Errand
from sim_bridge.scripted import TICK, Drive, drive

AT_THE_GOAL = 1.0
"""[m]"""
STANDING = 0.05
"""[m/s]"""
PATIENCE = 8.0
"""A car that moves less than CREEP in this time is stuck [s]."""
CREEP = 0.5
"""[m]"""


def drive_errand(errand: Errand, plan: Callable[[Scene], Decision]) -> Drive:
    """Drive with the `plan` of a planner that has been reset."""
    return drive(
        plan,
        errand.start,
        lambda _: (),
        time_allowed(errand),
        until=lambda so_far: has_arrived(so_far, errand) or is_stuck(so_far),
    )


def time_allowed(errand: Errand) -> float:
    return 2.5 * errand.least_time + 15.0


def has_arrived(result: Drive, errand: Errand) -> bool:
    """Whether the car has stood at the goal for the last tick."""
    return all(
        ego.speed < STANDING and math.dist((ego.x, ego.y), errand.goal) <= AT_THE_GOAL
        for ego in (scene.ego for scene in result.scenes[-2:])
    )


def is_stuck(result: Drive) -> bool:
    ticks = round(PATIENCE / TICK)
    if len(result.scenes) <= ticks:
        return False
    egos = [result.scenes[-1 - back].ego for back in (0, ticks // 2, ticks)]
    return all(math.dist((egos[0].x, egos[0].y), (ego.x, ego.y)) < CREEP for ego in egos[1:])
