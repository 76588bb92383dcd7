"""What the map and the lights ask of the ego at one instant: where to stop, and who goes first."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from risk_planner.core.structs import Array
from risk_planner.paths.reference_path import ReferencePaths
from risk_planner.paths.waits import JUNCTION_LENGTH, NO_LINE, Wait, kind_of
from risk_planner.road import Lane, StopKind
from risk_planner.scene import Light
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.light_history import LightHistory
from risk_planner.world.records import AMBER, OPEN, RED, STOP_FIRST

# These are set by judgement.
_SMALL_JUNCTION = 15.0
"""The ego waits outside a junction for a person who crosses no further in than this [m]."""
_CROSSWALK_WIDTH = 12.0
"""A person who crosses up to this far beyond a crosswalk's line is on it [m]."""
_MAX_BRAKING_AT_RED = 5.0
"""A car that would have to brake harder for its red light is taken to run it [m/s^2]."""
_LINE_OVERRUN = 1.0
"""A vehicle whose bumper is no further than this past its place at a line has not passed it [m]."""
_WAIT_INSIDE = 2.0
"""A place to wait still governs a conflict zone that begins up to this far before it [m]."""
_MAX_WAITING_ACCELERATION = 1.0
"""A driver who speeds up by more than this is not waiting for the ego [m/s^2]."""
_MAX_WAITING_BRAKING = 0.5
"""One who needs no more braking than this to stay out of the ego's way is waiting for it
[m/s^2]."""
_START_UP_TIME = 2.0
"""A driver whose light has been green for less than this is about to set off [s]."""
_ONCOMING_COSINE = -0.7
"""Two approaches to a junction face each other if the cosine between them is below this."""
ZONE_MARGIN = 1.3
"""The ego waits this far short of a conflict zone, for its corner swings out in a turn [m]."""


class _Approach(NamedTuple):
    """The ego's way into a conflict zone."""

    wait: float
    lanes: list[Lane]
    lines: list[int]
    caught: bool
    """A light that it has passed is now red."""


class _Rival(NamedTuple):
    """The other's way into it, and its motion."""

    arcs: Array
    line: int
    line_distance: float
    other_enter: float
    on_lane: float
    half_length: float
    speed: float
    acceleration: float


def closed_lines(lane_table: LaneTable, lights: LightHistory) -> frozenset[int]:
    """Return the stop lines whose light is red or amber."""
    return frozenset(
        place for signal in lights.stopping() for place in lane_table.lines_of.get(signal, ())
    )


class Rules:
    """The rules at one instant."""

    def __init__(self, lane_table: LaneTable, lights: LightHistory) -> None:
        self._lanes, self._road, self._lights = lane_table, lane_table.road, lights

    def shown_for(self, place: int, light: Light) -> float:
        """Return how long ago a stop line's signal changed to this light. See `LightHistory`."""
        return self._lights.age(self._road.stop_lines[place].signal if place >= 0 else None, light)

    def light_at(self, place: int) -> Light | None:
        """Return what a stop line's light is known to show, or None if it has none."""
        if kind_of(self._road, place) != StopKind.SIGNAL:
            return None
        return self._lights.light(self._road.stop_lines[place].signal)

    def binding_light_at(self, place: int) -> Light | None:
        """Like `light_at`, for the ego. A red or an amber that has gone unknown still binds it."""
        signal = self._road.stop_lines[place].signal if place >= 0 else None
        return None if self.light_at(place) is None else self._lights.binding_light(signal)

    def is_zebra(self, wait: Wait, waits: list[Wait]) -> bool:
        """Return whether a place is at a crosswalk, and not in a junction with lights."""
        return kind_of(self._road, wait.line) == StopKind.CROSSWALK and not any(
            kind_of(self._road, other.line) == StopKind.SIGNAL
            and -_WAIT_INSIDE < wait.point - other.point < JUNCTION_LENGTH
            for other in waits
        )

    def state_of(self, place: int) -> int:
        """Return a LINE's state. A light that is unknown counts as a stop sign."""
        light = self.binding_light_at(place)
        if light is None:
            return STOP_FIRST if kind_of(self._road, place) == StopKind.STOP else OPEN
        return {Light.GREEN: OPEN, Light.AMBER: AMBER, Light.RED: RED}.get(light, STOP_FIRST)

    def settle(
        self,
        zones: Array,
        initial_states: Array,
        point: float,
        paths: ReferencePaths,
        waits: list[Wait],
    ) -> None:
        """Fill in each conflict zone's `precedence`, and where the ego waits for it.

        `initial_states` holds each zone's object.
        """
        # A queue's cars all meet the ego at one place, so that is looked at once.
        approach_to = functools.cache(functools.partial(self._approach, paths, waits, point))
        spans = zones[["wait", "enter", "exit"]].tolist()
        ways = zones[["arcs", "line", "line_distance", "other_enter"]].tolist()
        motions = initial_states[["on_lane", "half_length", "speed", "acceleration"]].tolist()
        for row, (span, way, motion) in enumerate(zip(spans, ways, motions, strict=True)):
            rival = _Rival(*way, *motion)
            approach = approach_to(*span, bool(rival.on_lane))
            zones["wait"][row] = approach.wait
            zones["precedence"][row] = self._precedence(approach, rival) if rival.on_lane else -1

    def discount_waits_at_red(self, zones: Array, initial_states: Array) -> None:
        """That a car has stood is a sign that it will stay only since its light turned green."""
        standing = initial_states["standing"]
        for index, line in zones[["object", "line"]].tolist():
            standing[index] = min(standing[index], self.shown_for(line, Light.GREEN))

    def _approach(
        self,
        paths: ReferencePaths,
        waits: list[Wait],
        point: float,
        start: float,
        enter: float,
        leave: float,
        for_driver: bool,
    ) -> _Approach:
        first = float(paths.table["first"][int(start)])
        reach = max(enter - JUNCTION_LENGTH, first)
        before = [wait for wait in waits if reach < wait.point < enter + _WAIT_INSIDE]
        last = min(int(leave), int(paths.table["last"][int(first)]))
        own = self._lanes_of(paths.lane_ids[int(start) : last + 1].tolist())
        place = self._waiting_place(before, enter, for_driver)
        if not for_driver and any(lane.yields_to for lane in own):
            # A small junction has no place to stand that is out of the way of those who go first.
            place = min(
                [place, *(wait.point for wait in before if wait.point > enter - _SMALL_JUNCTION)]
            )
        passed = [wait.line for wait in before if first <= wait.point + _LINE_OVERRUN < point]
        return _Approach(
            wait=max(min(place, enter - ZONE_MARGIN), first),
            lanes=own,
            lines=[wait.line for wait in before if wait.line >= 0],
            caught=any(self.light_at(line) == Light.RED for line in passed),
        )

    def _precedence(self, own: _Approach, rival: _Rival) -> int:
        room = rival.line_distance - rival.half_length
        line = rival.line if rival.other_enter - room < JUNCTION_LENGTH else NO_LINE
        can_stop = rival.speed**2 < 2 * _MAX_BRAKING_AT_RED * (room + _LINE_OVERRUN)
        # One that has entered on green clears the junction, unless the next stream sets off.
        clears = own.caught and rival.acceleration < _MAX_WAITING_ACCELERATION
        clears &= self.shown_for(line, Light.GREEN) > _START_UP_TIME
        lets_by = rival.speed**2 < 2 * _MAX_WAITING_BRAKING * rival.other_enter
        return (
            int(clears and (lets_by or (can_stop and self.light_at(line) is not None)))
            or self._by_lights(own.lines, line, can_stop)
            or _by_map(own.lanes, self._lanes_of([self._lanes.lane_id(arc) for arc in rival.arcs]))
            or self._must_wait([line]) - self._must_wait(own.lines)
        )

    def _waiting_place(self, before: list[Wait], enter: float, for_driver: bool) -> float:
        """A crosswalk's line is where to wait for people. It may lie deep inside a junction."""
        crosswalks = [
            wait for wait in before if kind_of(self._road, wait.line) == StopKind.CROSSWALK
        ]
        if for_driver:
            places = [wait for wait in before if wait not in crosswalks] or before
        else:
            places = [wait for wait in crosswalks if wait.point > enter - _CROSSWALK_WIDTH]
        return places[-1].point if places else enter

    def _lanes_of(self, lane_ids: list[int]) -> list[Lane]:
        """Return these lanes, after the one before them if that is part of the same junction."""
        earlier = [self._road.lane(lane_id) for lane_id in self._lanes.predecessors[lane_ids[0]]]
        within = len(earlier) == 1 and len(earlier[0].successors) == 1
        within = within and earlier[0].length < JUNCTION_LENGTH
        return [*(earlier if within else ()), *map(self._road.lane, dict.fromkeys(lane_ids))]

    def _by_lights(self, own: list[int], theirs: int, can_stop: bool) -> int:
        green = [line for line in own if self.light_at(line) == Light.GREEN]
        light = self.light_at(theirs)
        if light == Light.RED:
            return int(can_stop)
        if green and light == Light.UNKNOWN:
            # Only oncoming traffic can have green at the same time.
            ours, other = (self._heading_at(line) for line in (green[-1], theirs))
            return int(can_stop and math.cos(ours - other) > _ONCOMING_COSINE)
        return -int(
            light == Light.GREEN and any(self.light_at(line) == Light.UNKNOWN for line in own)
        )

    def _heading_at(self, place: int) -> float:
        line = self._road.stop_lines[place]
        return self._road.lane(line.lane).pose_at(line.station)[2]

    def _must_wait(self, places: list[int]) -> int:
        kinds = [kind_of(self._road, line) for line in places]
        return int(StopKind.STOP in kinds or StopKind.GIVE_WAY in kinds)


def _by_map(own: list[Lane], theirs: list[Lane]) -> int:
    yields = any(b.id in a.yields_to for a in own for b in theirs)
    goes = any(a.id in b.yields_to for a in own for b in theirs)
    if yields or goes:
        return goes - yields
    # Lanes that both will share say nothing of who comes first.
    apart = (
        [lane.priority for lane in own if lane not in theirs],
        [lane.priority for lane in theirs if lane not in own],
    )
    lead = min(apart[0] or [own[0].priority]) - min(apart[1] or [theirs[0].priority])
    return (lead > 0) - (lead < 0)
