"""Autoware's speed bumps, and crosswalks with a speed of their own, as the limits of lanes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from risk_planner.maps.bounds import Points
from risk_planner.maps.graph import LaneGraph
from risk_planner.maps.lanelet2 import rules
from risk_planner.maps.lanelet2.osm import Relation, number
from risk_planner.maps.lanelet2.strips import Strip, StripReader
from risk_planner.maps.lanelet2.unsupported import ELEMENT
from risk_planner.maps.stop_lines import entries_into
from risk_planner.road import Road

LONGEST_SLOWED = 50.0
"""A lane has one limit. One that is longer than this is not slowed for a spot on it [m]."""


class _Zone(NamedTuple):
    outline: Points
    speed: float
    """[m/s]"""
    run_up: float
    """How far before the outline that speed holds [m]."""
    tag: str
    source: tuple[int, str]
    """The id of what states it, and what that is."""


def slowed(road: Road, reader: StripReader, crosswalks: Iterable[tuple[Relation, Strip]]) -> Road:
    graph, limits = LaneGraph(road), {lane.id: lane.speed_limit for lane in road.lanes}
    zones = [*_bumps(reader), *_crosswalks(crosswalks)]
    for zone, entries in zip(zones, entries_into(graph, [z.outline for z in zones]), strict=True):
        if not (0 < zone.speed < math.inf and entries):
            fault = f"{zone.tag} is no positive number, or lies on no lane, and is not obeyed"
            reader.faults.note(fault, *zone.source)
            continue
        before = (i for lane, at in entries.items() for i in graph.upstream(lane, zone.run_up - at))
        for lane in map(road.lane, {*entries, *before}):
            if lane.length <= LONGEST_SLOWED:
                limits[lane.id] = min(limits[lane.id], zone.speed)
            elif lane.speed_limit > zone.speed:
                fault = f"{zone.tag} is not obeyed on a lanelet of over {LONGEST_SLOWED:g} m"
                reader.faults.note(f"{fault}; split the lanelet there", *zone.source)
    if not zones:
        return road
    return Road(
        tuple(dataclasses.replace(lane, speed_limit=limits[lane.id]) for lane in road.lanes)
    )


def _bumps(reader: StripReader) -> Iterator[_Zone]:
    for _, element in sorted(reader.osm.relations.items()):
        if element.tags.get("subtype") == "speed_bump":
            way = next((way for way in element.ways("refers") if way in reader.osm.ways), None)
            if way is None or not (text := reader.osm.ways[way].tags.get("slow_down_speed")):
                fault = "a speed_bump with no slow_down_speed is not obeyed"
                reader.faults.note(fault, element.id, ELEMENT)
            else:
                speed, tag = number(text) * rules.KMH, "a speed_bump's slow_down_speed"
                yield _Zone(reader.points(way), speed, 0.0, tag, (element.id, ELEMENT))


def _crosswalks(crosswalks: Iterable[tuple[Relation, Strip]]) -> Iterator[_Zone]:
    tag = "safety_slow_down_speed"
    for lanelet, strip in crosswalks:
        if text := lanelet.tags.get(tag):
            run_up = number(lanelet.tags.get("safety_slow_down_distance", "0"))
            yield _Zone(strip.outline, number(text), run_up, tag, (lanelet.id, "lanelet"))
