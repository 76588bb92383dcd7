"""Jumps in localisation, which must not look as if every object had leapt sideways."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import TypeVar

from risk_planner.ros.inputs.odometry import Fix
from risk_planner.ros.messages.geometry import SECOND, rotate
from risk_planner.scene import Ego, Vehicle

_Body = TypeVar("_Body", Ego, Vehicle)

_MIN_SHIFT = 1.0
"""The least leap in position that is a jump [m]."""
_MIN_TURN = 0.05
"""The least leap in heading that is a jump [rad]."""
_SPEED_ERROR = 0.1
"""By how much the odometry's speed may be wrong [share of the speed]."""
_ACCELERATION = 20.0
"""Driving explains a leap that this acceleration could make [m/s^2]."""
_TURN_RATE = 1.5
"""Driving explains a turn that this yaw rate could make [rad/s]."""


def is_jump(before: Fix, after: Fix) -> bool:
    """Whether no driving leads from the one to the other."""
    elapsed = (after.stamp - before.stamp) / SECOND
    expected, ego = before.at(after.stamp), after.ego
    leeway = (_SPEED_ERROR * abs(ego.speed) + _ACCELERATION / 2 * elapsed) * elapsed
    shift = math.hypot(ego.x - expected.x, ego.y - expected.y)
    turn = abs(math.remainder(ego.heading - expected.heading, math.tau))
    return shift > _MIN_SHIFT + leeway or turn > _MIN_TURN + _TURN_RATE * elapsed


@dataclass(frozen=True)
class Shift:
    """Takes what localisation said before its jumps to what it says after them."""

    turn: float = 0.0
    """About the origin [rad]."""
    x: float = 0.0
    y: float = 0.0

    @classmethod
    def between(cls, old: Ego, new: Ego) -> Shift:
        x, y = rotate(old.x, old.y, new.heading - old.heading)
        return cls(new.heading - old.heading, new.x - x, new.y - y)

    def pose(self, x: float, y: float, heading: float) -> tuple[float, float, float]:
        x, y = rotate(x, y, self.turn)
        return x + self.x, y + self.y, heading + self.turn

    def body(self, body: _Body) -> _Body:
        x, y, heading = self.pose(body.x, body.y, body.heading)
        return dataclasses.replace(body, x=x, y=y, heading=heading)

    def then(self, later: Shift) -> Shift:
        x, y, turn = later.pose(self.x, self.y, self.turn)
        return Shift(turn, x, y)

    def inverse(self) -> Shift:
        return Shift(-self.turn, *rotate(-self.x, -self.y, -self.turn))


class JumpDetector:
    """Follows the odometry from tick to tick, whether or not there is a scene."""

    def __init__(self) -> None:
        self.shift: Shift | None = None
        """Of the jumps since the last scene."""
        self._last: Fix | None = None
        self._jump: int | None = None
        """The ego's stamp when it jumped, until traffic from after that has come."""

    def note(self, fix: Fix) -> None:
        last, self._last = self._last, fix
        if last is None or fix.stamp < last.stamp:
            self._jump = self.shift = None
        elif fix.stamp > last.stamp and is_jump(last, fix):
            self._jump = fix.stamp
            self.shift = (self.shift or Shift()).then(Shift.between(last.at(fix.stamp), fix.ego))

    def settle(self, traffic_stamp: int) -> tuple[bool, bool]:
        """For a scene: whether earlier ones are void, and whether its traffic predates the jump."""
        self.shift = None
        if self._jump is None:
            return False, False
        if traffic_stamp < self._jump:
            return True, True
        self._jump = None
        return True, False


def reanchored(vehicles: tuple[Vehicle, ...], shift: Shift) -> tuple[Vehicle, ...]:
    """Move objects with the ego, so that they stay where its sensors saw them."""

    def moved(v: Vehicle) -> Vehicle:
        vx, vy = rotate(v.vx, v.vy, shift.turn)
        paths = tuple(each.moved(shift.turn, shift.x, shift.y) for each in v.predictions)
        return dataclasses.replace(shift.body(v), vx=vx, vy=vy, predictions=paths)

    return tuple(map(moved, vehicles))
