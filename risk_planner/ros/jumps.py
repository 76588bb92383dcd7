"""Jumps in localisation, which must not look as if every object had leapt sideways."""

from __future__ import annotations

import dataclasses
import math

from risk_planner.ros.geometry import SECOND, rotate
from risk_planner.ros.observations import Fix
from risk_planner.scene import Ego, Vehicle

_LEAST_SHIFT, _LEAST_TURN = 1.0, 0.05
"""Of a jump [m, rad]."""
_SPEED_ERROR, _ACCELERATION, _TURN_RATE = 0.1, 20.0, 1.5
"""What driving may add to that: a share of the speed, and [m/s^2, rad/s]."""


def is_jump(before: Fix, after: Fix) -> bool:
    """Whether no driving leads from the one to the other."""
    elapsed = (after.stamp - before.stamp) / SECOND
    expected, ego = before.at(after.stamp), after.ego
    leeway = (_SPEED_ERROR * abs(ego.speed) + _ACCELERATION / 2 * elapsed) * elapsed
    shift = math.hypot(ego.x - expected.x, ego.y - expected.y)
    turn = abs(math.remainder(ego.heading - expected.heading, math.tau))
    return shift > _LEAST_SHIFT + leeway or turn > _LEAST_TURN + _TURN_RATE * elapsed


class JumpWatch:
    """Follows the odometry from tick to tick."""

    def __init__(self) -> None:
        self._last: Fix | None = None
        self._jump: int | None = None
        """The ego's stamp when it jumped, until traffic from after that has come."""

    def update(self, fix: Fix, traffic_stamp: int) -> tuple[bool, bool]:
        """Return whether earlier scenes are void, and whether the traffic predates the jump."""
        last, self._last = self._last, fix
        if last is None or fix.stamp < last.stamp:
            self._jump = None
        elif fix.stamp > last.stamp and is_jump(last, fix):
            self._jump = fix.stamp
        if self._jump is None:
            return False, False
        if traffic_stamp < self._jump:
            return True, True
        self._jump = None
        return True, False


def reanchored(vehicles: tuple[Vehicle, ...], old: Ego, new: Ego) -> tuple[Vehicle, ...]:
    """Move objects with the ego, so that they stay where its sensors saw them."""
    turn = new.heading - old.heading

    def moved(v: Vehicle) -> Vehicle:
        (dx, dy), (vx, vy) = rotate(v.x - old.x, v.y - old.y, turn), rotate(v.vx, v.vy, turn)
        return dataclasses.replace(
            v, x=new.x + dx, y=new.y + dy, heading=v.heading + turn, vx=vx, vy=vy
        )

    return tuple(map(moved, vehicles))
