"""Stopping at lines: for lights, for stop signs, and short of a junction that is blocked."""

from __future__ import annotations

from typing import Any

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    minimum,
    nowhere,
    splat,
    where,
)
from risk_planner.ego.cruise.following import STANDSTILL_GAP
from risk_planner.ego.cruise.kinematics import (
    FIRM_BRAKING,
    FREE,
    needed_braking,
    stop_within,
)
from risk_planner.ego.cruise.passing import gap_to_queue
from risk_planner.world.records import AMBER, FRAME, RED, STOP_FIRST
from risk_planner.world.state import Observation

_AMBER_BRAKING, _AMBER_PERSISTENCE = 2.6, 4.2
"""The ego stops on amber if that takes no more [m/s^2]; or no more than this, once it has begun."""
_BEGUN = 0.6
"""It has begun at this [m/s^2]."""
_SHORTEST_AMBER, _AMBER_SHARE = 3.0, 0.87
"""It also stops so unless it would reach the line in this share of what is left of this [s]."""
_LINE_BRAKING, LINE_RESERVE = 2.0, 0.6
"""For a line [m/s^2], and how far past its place the ego may still halt [m]."""
STOPPED, _AT_LINE = 0.1, 2.0
"""The ego has stopped for a sign below this speed [m/s], within this of its place [m]."""
_CLEAR_RANGE = 30.0
"""The ego enters no junction within this distance that a queue blocks [m]."""
_MOVING = 0.5
"""Below this speed it can stop at once [m/s]."""


@inline
def has_stopped_for(control: Bundle, line: Any) -> Mask:
    return abs(line.point - control.stopped_at) < _AT_LINE


@inner
def mind_lines(seen: Observation) -> Floats:
    """Return the most acceleration that the stop lines ahead allow."""
    setup, ego, control = seen.root.setup[0], bundle(seen.ego[0]), bundle(seen.control[0])
    queue, most = gap_to_queue(seen), splat(FREE)
    for line in seen.root.lines[: setup.lines]:
        distance = line.point - control.point
        ahead = (
            (control.first <= line.point) & (line.point <= control.last) & (distance > -_AT_LINE)
        )
        if not anywhere(ahead):
            continue
        needed = needed_braking(ego.speed, distance + LINE_RESERVE, splat(0.0))
        needed = where(ego.speed < _MOVING, 0.0, needed)
        if line.state == RED:
            stops = needed < setup.max_deceleration
        elif line.state == AMBER:
            there = minimum(ego.speed, seen.root.path[int(line.point)].speed)
            left = _SHORTEST_AMBER - line.amber_for - seen.clock[0].frames * FRAME
            late = 2.0 * distance > _AMBER_SHARE * left * (ego.speed + there)
            begun = late | (ego.acceleration < -_BEGUN)
            stops = needed < where(begun, _AMBER_PERSISTENCE, _AMBER_BRAKING)
            stops &= (distance > -LINE_RESERVE) | (ego.speed < STOPPED)
        elif line.state == STOP_FIRST:
            stops = ~has_stopped_for(control, line) & (needed < _AMBER_PERSISTENCE)
        else:
            stops = nowhere()
        stops |= (
            (queue - STANDSTILL_GAP < line.exit - control.point)
            & (distance < _CLEAR_RANGE)
            & (distance > -LINE_RESERVE)
            & (needed < FIRM_BRAKING)
        )
        halting = stop_within(ego.speed, distance, splat(LINE_RESERVE), _LINE_BRAKING)
        most = minimum(most, where(ahead & stops, halting, FREE))
    return most
