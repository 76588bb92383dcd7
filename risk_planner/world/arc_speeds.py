"""How fast a driver can enter each arc, and still take the bends that follow."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array
from risk_planner.world.records import ARC, FAR

# These are set by judgement.
DRIVER_CORNERING = 4.5
"""The most lateral acceleration with which other drivers take a bend [m/s^2]."""
DRIVER_BRAKING = 2.5
"""How hard they plan to brake for one [m/s^2]."""
LATE_BRAKING = 4.5
"""The hardest that they brake for a bend [m/s^2]."""
_BEND_LENGTH = 8.0
"""Curvature is averaged over this length, so that a kink in the map is no bend [m]."""
_MAX_ARCS = 32
"""The most arcs that this length is followed through."""

_Table = Annotated[Array, ARC]
_Links = Annotated[Array, np.float32]


@kernel
def fill_arc_speeds(table: _Table, successors: _Links) -> None:
    """Fill in `squared_speed` and `fastest_next`."""
    for index in range(len(table)):
        bend = _turning(table, successors, index) / _BEND_LENGTH
        table[index].squared_speed = DRIVER_CORNERING / max(bend, DRIVER_CORNERING / FAR)
    lowered = True
    while lowered:
        lowered = False
        for index in range(len(table) - 1, -1, -1):
            arc = table[index]
            best = int(successors[int(arc.first_successor)])
            for i in range(1, int(arc.successors)):
                other = int(successors[int(arc.first_successor) + i])
                best = other if table[other].squared_speed > table[best].squared_speed else best
            arc.fastest_next = best
            reachable = table[best].squared_speed + 2.0 * DRIVER_BRAKING * arc.length
            if reachable < 0.99 * arc.squared_speed:
                arc.squared_speed, lowered = reachable, True


@inline
def _turning(table: _Table, successors: _Links, index: int) -> float:
    """Return by how much the way from an arc's start turns within _MIN_BEND, short of a fork.

    A coarse map turns at the joints between straight arcs.
    """
    first, left, angle = table[index], _BEND_LENGTH, 0.0
    for _ in range(_MAX_ARCS):
        arc = table[index]
        sin = arc.sin * first.cos - arc.cos * first.sin
        cos = arc.cos * first.cos + arc.sin * first.sin
        angle = math.atan2(sin, cos) + arc.curvature * min(arc.length, left)
        left -= arc.length
        if left <= 0.0 or arc.successors > 1:
            break
        index = int(successors[int(arc.first_successor)])
    return abs(angle)
