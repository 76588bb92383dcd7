"""Stopping at lines: for lights, for stop signs, and short of a junction that is blocked."""

from __future__ import annotations

from typing import Any

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    maximum,
    minimum,
    nowhere,
    splat,
    where,
)
from risk_planner.ego.cruise.following import STANDSTILL_GAP
from risk_planner.ego.cruise.kinematics import (
    FREE,
    approach,
    close_up,
    needed_braking,
    stop_within,
)
from risk_planner.ego.cruise.passing import gap_to_queue
from risk_planner.world.light_history import SHORTEST_AMBER
from risk_planner.world.records import AMBER, EGO, FRAME, RED, STOP_FIRST
from risk_planner.world.state import Observation, Root

_AMBER_BRAKING = 2.6
"""The ego stops on amber if that takes no more [m/s^2]."""
_AMBER_PERSISTENCE = 4.2
"""Or no more than this, if it is braking anyway or did not see the amber begin [m/s^2]."""
_BEGUN = 0.2
"""It has begun to brake at this share of firm braking."""
AMBER_SHARE = 0.87
"""It stops if it can, unless it would reach the line in this share of what is left of the amber."""
_LINE_BRAKING = 2.0
"""For a line [m/s^2]."""
LINE_RESERVE = 0.6
"""How far past its place the ego may still halt [m]."""
OVERRUN = 8.0
"""Having begun to stop, it halts even this far past its place [m]."""
STOPPED = 0.1
"""The ego has stopped for a sign below this speed [m/s]."""
_AT_LINE = 2.0
"""And within this of its place [m]."""
_CLEAR_RANGE = 30.0
"""The ego enters no junction within this distance that a queue blocks [m]."""
_MOVING = 0.5
"""Below this speed it can stop at once [m/s]."""


@inline
def has_stopped_for(control: Bundle, line: Any) -> Mask:
    return _has_stood_at(control.stopped_at, line)


@inline
def _has_stood_at(point: Floats, line: Any) -> Mask:
    return (point > line.point - _AT_LINE) & (point < line.point + OVERRUN)


@kernel
def note_stops(root: Root) -> None:
    """At the root, mark the lines that the ego is now braking or standing for as `stopping`."""
    setup = root.setup[0]
    speed, acceleration = max(root.initial_states[EGO].speed, 0.0), setup.acceleration
    if acceleration < -_BEGUN * setup.firm_braking or speed < STOPPED:
        motion = splat(setup.point), splat(speed), splat(acceleration), splat(setup.stopped_at)
        for line in root.lines[: setup.lines]:
            if line.point - setup.point > -LINE_RESERVE and anywhere(
                _obeys(root, line, motion, 0.0)
            ):
                line.stopping = 1.0


@inner
def mind_lines(obs: Observation) -> Floats:
    """Return the most acceleration that the stop lines ahead allow."""
    setup, ego, control = obs.root.setup[0], bundle(obs.ego[0]), bundle(obs.control[0])
    queue, most = gap_to_queue(obs), splat(FREE)
    motion = control.point, ego.speed, ego.acceleration, control.stopped_at
    for line in obs.root.lines[: setup.lines]:
        distance = line.point - control.point
        ahead = (control.first <= line.point) & (line.point <= control.last)
        ahead &= distance > -(OVERRUN if line.stopping else _AT_LINE)
        if not anywhere(ahead):
            continue
        stops = _obeys(obs.root, line, motion, obs.clock[0].frames * FRAME)
        stops |= (
            (queue - STANDSTILL_GAP < line.exit - control.point)
            & (distance < _CLEAR_RANGE)
            & (distance > -LINE_RESERVE)
            & (_needed(setup, ego.speed, distance + LINE_RESERVE) < setup.firm_braking)
        )
        halting = stop_within(setup, ego.speed, distance, splat(LINE_RESERVE), _LINE_BRAKING)
        most = minimum(most, where(ahead & stops, halting, FREE))
        if line.speed < setup.max_speed:
            room, top = distance - SHORTEST_AMBER * line.speed, splat(line.speed)
            slowing = approach(setup, ego.speed, room, top, _LINE_BRAKING)
            slowing = maximum(slowing, close_up(setup, top - ego.speed))
            slowing = maximum(slowing, -min(_LINE_BRAKING, setup.usual_braking))
            most = minimum(most, where(ahead & (distance > 0.0), slowing, FREE))
    return most


@inline
def _needed(setup: Any, speed: Floats, distance: Floats) -> Floats:
    needed = needed_braking(speed, distance - speed * setup.braking_delay, splat(0.0))
    return where(speed < _MOVING, 0.0, needed)


@inline
def _obeys(
    root: Root, line: Any, motion: tuple[Floats, Floats, Floats, Floats], time: float
) -> Mask:
    """Return whether the ego stops for a line's light or sign, at a time from the root.

    `motion` is its point, speed and acceleration, and the point at which it last stood.
    """
    setup, (point, speed, acceleration, stopped_at) = root.setup[0], motion
    distance, hardest = line.point - point, setup.max_deceleration
    needed = _needed(setup, speed, distance + LINE_RESERVE)
    if line.state == RED:
        stops = needed < hardest
    elif line.state == AMBER:
        there = minimum(speed, root.path[int(line.point)].speed)
        late = 2.0 * distance > AMBER_SHARE * (SHORTEST_AMBER - line.amber_for - time) * (
            speed + there
        )
        begun = late | (acceleration < -_BEGUN * setup.firm_braking)
        most = where(
            begun, min(_AMBER_PERSISTENCE, hardest), min(_AMBER_BRAKING, setup.firm_braking)
        )
        most = where(late & bool(line.amber_for < SHORTEST_AMBER), hardest, most)
        stops = (needed < most) & ((distance > -LINE_RESERVE) | (speed < STOPPED))
    elif line.state == STOP_FIRST:
        stops = needed < min(_AMBER_PERSISTENCE, hardest)
    else:
        return nowhere()
    stops |= bool(line.stopping)
    return stops & ~(_has_stood_at(stopped_at, line) & bool(line.state == STOP_FIRST))
