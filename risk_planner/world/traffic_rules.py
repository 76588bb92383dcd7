"""What the map and the lights ask of the ego: where it must wait, and who goes first."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from risk_planner.core.structs import Array
from risk_planner.road import Lane, StopKind
from risk_planner.scene import Light, Scene
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import AMBER, OPEN, RED, STOP_FIRST
from risk_planner.world.reference_path import ReferencePaths

# These are set by judgement.
_LINE_MARGIN = 0.6
"""Between the bumper and a line that the ego waits at [m]."""
_JUNCTION_LENGTH = 45.0
"""A stop line, or the start of a lane that gives way, governs conflicts up to this far on [m]."""
_SMALL_JUNCTION = 15.0
"""The ego waits outside a junction for a person who crosses no further in than this [m]."""
_CROSSWALK_WIDTH = 6.0
"""A person who crosses up to this far beyond a crosswalk's line is on it [m]."""
_HARDEST_AT_RED = 5.0
"""A car that would have to brake harder for its red light is taken to run it [m/s^2]."""
_SETTING_OFF = 1.0
"""A driver who speeds up by more is not waiting for the ego [m/s^2]."""
_LETTING_BY = 0.5
"""One who needs no more braking to stay out of the ego's way is waiting for it [m/s^2]."""
_ONCOMING = -0.7
"""The cosine below which two approaches to a junction face each other."""
ZONE_MARGIN = 1.3
"""The ego waits this far short of a conflict zone, for its corner swings out in a turn [m]."""
_NO_LINE = -1


class Wait(NamedTuple):
    """A place to wait on one of the ego's paths."""

    point: float
    """For the ego's centre."""
    exit: float
    """Where its centre is when it has cleared what lies beyond."""
    line: int
    """Its place in `Road.stop_lines`; negative at a junction that has none."""


def find_waits(lane_table: LaneTable, paths: ReferencePaths, half_length: float) -> list[Wait]:
    """Return the stop lines on the paths, and the starts of the lanes that give way, in order."""
    waits, pieces = [], list(paths.pieces())
    for (lane, start, span), (onward, _, later) in zip(
        pieces, [*pieces[1:], pieces[0]], strict=True
    ):
        lines = [
            (lane_table.road.stop_lines[i].station, i) for i in lane_table.lines_on.get(lane.id, ())
        ]
        if _enters_junction(lane_table, lane) and lane.length < _JUNCTION_LENGTH:
            lines.append((0.0, _NO_LINE))
        for station, line in lines:
            beyond = lane.length - station
            if beyond < 2 * half_length and later == span:
                beyond += onward.length
            point = start + station - half_length - _LINE_MARGIN
            beyond = beyond if beyond < _JUNCTION_LENGTH else 0.0
            if span.start < point < span.stop:
                waits.append(Wait(point, start + station + beyond + half_length, line))
    return sorted(waits)


def _enters_junction(lane_table: LaneTable, lane: Lane) -> bool:
    """Return whether a lane gives way to others, or is one of several ways on from the last."""
    earlier = map(lane_table.road.lane, lane_table.predecessors[lane.id])
    return bool(lane.yields_to) or any(len(it.successors) > 1 for it in earlier)


class Rules:
    """The rules at one instant."""

    def __init__(self, lane_table: LaneTable, scene: Scene) -> None:
        self._lanes, self._road = lane_table, lane_table.road
        self._lights = {signal.id: signal.light for signal in scene.signals}

    def signal_at(self, place: int) -> int | None:
        return self._road.stop_lines[place].signal if place >= 0 else None

    def light_at(self, place: int) -> Light | None:
        """Return what a stop line's light shows, or None if it has none."""
        line = self._road.stop_lines[place] if place >= 0 else None
        if line is None or line.kind != StopKind.SIGNAL:
            return None
        return (
            Light.UNKNOWN if line.signal is None else self._lights.get(line.signal, Light.UNKNOWN)
        )

    def closed_lines(self) -> frozenset[int]:
        stops = (it for it, light in self._lights.items() if light in (Light.RED, Light.AMBER))
        return frozenset(place for it in stops for place in self._lanes.lines_of.get(it, ()))

    def state_of(self, place: int) -> int:
        """Return a LINE's state. A light that is unknown counts as a stop sign."""
        light = self.light_at(place)
        if light is None:
            return STOP_FIRST if self._kind_of(place) == StopKind.STOP else OPEN
        return {Light.GREEN: OPEN, Light.AMBER: AMBER, Light.RED: RED}.get(light, STOP_FIRST)

    def settle(
        self, zone: Array, origin: Array, point: float, paths: ReferencePaths, waits: list[Wait]
    ) -> None:
        """Fill in a conflict zone's `precedence`, and where the ego waits for it."""
        enter, first = float(zone["enter"]), float(paths.table["first"][int(zone["wait"])])
        reach = max(enter - _JUNCTION_LENGTH, first)
        before = [it for it in waits if reach < it.point < enter + 2.0]
        last = min(int(zone["exit"]), int(paths.table["last"][int(first)]))
        own = self._lanes_of(paths.lane_ids[int(zone["wait"]) : last + 1].tolist())
        place = self._waiting_place(before, enter, bool(origin["on_lane"]))
        if not origin["on_lane"] and any(it.yields_to for it in own):
            # A small junction has no place to stand that is out of the way of those who go first.
            place = min([place, *(it.point for it in before if it.point > enter - _SMALL_JUNCTION)])
        zone["wait"] = max(min(place, enter - ZONE_MARGIN), first)
        if not origin["on_lane"]:
            zone["precedence"] = -1
            return
        theirs = self._lanes_of([self._lanes.lane_id(arc) for arc in zone["arcs"]])
        room = zone["line_distance"] - origin["half_length"]
        line = int(zone["line"]) if zone["other_enter"] - room < _JUNCTION_LENGTH else _NO_LINE
        can_stop = origin["speed"] ** 2 < 2 * _HARDEST_AT_RED * (room + 1.0)
        lines = [it.line for it in before if it.line >= 0]
        # One that has entered on green clears the junction, unless the next stream has set off.
        clears = origin["acceleration"] < _SETTING_OFF and any(
            first <= it.point + 1.0 < point and self.light_at(it.line) == Light.RED for it in before
        )
        lets_by = origin["speed"] ** 2 < 2 * _LETTING_BY * zone["other_enter"]
        zone["precedence"] = (
            int(clears and (lets_by or (can_stop and self.light_at(line) is not None)))
            or self._by_lights(lines, line, can_stop)
            or _by_map(own, theirs)
            or self._must_wait([line]) - self._must_wait(lines)
        )

    def _waiting_place(self, before: list[Wait], enter: float, for_driver: bool) -> float:
        """A crosswalk's line is where to wait for people. It may lie deep inside a junction."""
        crosswalks = [it for it in before if self._kind_of(it.line) == StopKind.CROSSWALK]
        if for_driver:
            places = [it for it in before if it not in crosswalks] or before
        else:
            places = [it for it in crosswalks if it.point > enter - _CROSSWALK_WIDTH]
        return places[-1].point if places else enter

    def _kind_of(self, place: int) -> StopKind | None:
        return self._road.stop_lines[place].kind if place >= 0 else None

    def _lanes_of(self, lane_ids: list[int]) -> list[Lane]:
        """Return these lanes, after the one before them if that is part of the same junction."""
        earlier = [self._road.lane(it) for it in self._lanes.predecessors[lane_ids[0]]]
        within = len(earlier) == 1 and len(earlier[0].successors) == 1
        within = within and earlier[0].length < _JUNCTION_LENGTH
        return [*(earlier if within else ()), *map(self._road.lane, dict.fromkeys(lane_ids))]

    def _by_lights(self, own: list[int], theirs: int, can_stop: bool) -> int:
        green = [it for it in own if self.light_at(it) == Light.GREEN]
        light = self.light_at(theirs)
        if light == Light.RED:
            return int(can_stop)
        if green and light == Light.UNKNOWN:
            # Only oncoming traffic can have green at the same time.
            ours, other = (self._heading_at(it) for it in (green[-1], theirs))
            return int(can_stop and math.cos(ours - other) > _ONCOMING)
        return -int(light == Light.GREEN and any(self.light_at(it) == Light.UNKNOWN for it in own))

    def _heading_at(self, place: int) -> float:
        line = self._road.stop_lines[place]
        return self._road.lane(line.lane).pose_at(line.station)[2]

    def _must_wait(self, places: list[int]) -> int:
        kinds = [self._kind_of(it) for it in places]
        return int(StopKind.STOP in kinds or StopKind.GIVE_WAY in kinds)


def _by_map(own: list[Lane], theirs: list[Lane]) -> int:
    yields = any(b.id in a.yields_to for a in own for b in theirs)
    goes = any(a.id in b.yields_to for a in own for b in theirs)
    if yields or goes:
        return goes - yields
    # Lanes that both will share say nothing of who comes first.
    apart = (
        [it.priority for it in own if it not in theirs],
        [it.priority for it in theirs if it not in own],
    )
    return int(np.sign(min(apart[0] or [own[0].priority]) - min(apart[1] or [theirs[0].priority])))
