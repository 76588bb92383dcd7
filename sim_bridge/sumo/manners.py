"""Whether the ego sticks to what it has decided."""

from __future__ import annotations

import math

from risk_planner import Lane
from sim_bridge.episode import Conduct

TAKE_BACK_TIME = 5.0
"""A lane change the other way within this time takes the last one back [s]."""
SPEED_JUMP = 2.0
"""A change of the target speed by more, from one decision to the next, is a jump [m/s]."""
CHATTER_TIME = 2.0
"""A jump the other way within this time is chatter [s]."""


class _Reversals:
    def __init__(self, within: float) -> None:
        self._within = within
        self._time, self._change = -math.inf, 0.0

    def undoes_the_last(self, time: float, change: float) -> bool:
        undoes = change * self._change < 0 and time - self._time <= self._within
        self._time, self._change = time, change
        return undoes


class Manners:
    def __init__(self, conduct: Conduct) -> None:
        self._conduct = conduct
        self._lane: Lane | None = None
        self._speed: float | None = None
        self._changes, self._jumps = _Reversals(TAKE_BACK_TIME), _Reversals(CHATTER_TIME)

    def note_lane(self, time: float, lane: Lane, x: float, y: float) -> None:
        """`lane` is the one that the ego is making for, from x and y."""
        last, self._lane = self._lane, lane
        if last is None or lane is last or lane.id in last.successors:
            return
        leftwards = last.project(x, y)[1] - lane.project(x, y)[1]
        if abs(leftwards) > last.width / 2:
            self._conduct.lane_changes += 1
            self._conduct.lane_changes_taken_back += self._changes.undoes_the_last(time, leftwards)

    def note_target_speed(self, time: float, speed: float) -> None:
        last, self._speed = self._speed, speed
        if last is not None and abs(speed - last) > SPEED_JUMP:
            self._conduct.speed_jumps += self._jumps.undoes_the_last(time, speed - last)
