"""Lanelet2's regulatory elements as stop lines and rules of precedence."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from risk_planner.maps.bounds import Points
from risk_planner.maps.graph import LaneGraph
from risk_planner.maps.junctions import Regulations
from risk_planner.maps.lanelet2 import rules
from risk_planner.maps.lanelet2.osm import Relation
from risk_planner.maps.lanelet2.strips import StripReader
from risk_planner.maps.lanelet2.unsupported import ELEMENT
from risk_planner.maps.right_of_way import Precedence
from risk_planner.maps.stop_lines import CROSSWALK_REACH, Crosswalk, crossings
from risk_planner.road import Lane, StopKind, StopLine

OWN_LINE_REACH = 50.0
"""How far before or past a lanelet the line of its own light or sign may be [m]."""
SHARED_LINE_REACH = 10.0
"""The same for an element that holds the lines of a whole junction [m]."""


def read_regulations(
    reader: StripReader, graph: LaneGraph, lanes_of: Mapping[int, Sequence[int]]
) -> Regulations:
    """`lanes_of` has each lanelet's lanes: the direction that is drawn, then any other."""
    elements = _Elements(reader, graph, lanes_of)
    for lanelet in (reader.osm.relations[lanelet_id] for lanelet_id in lanes_of):
        for element in rules.regulations(reader.osm, lanelet, reader.faults):
            elements.read_for(lanelet, element)
    for _, element in sorted(reader.osm.relations.items()):
        if element.tags.get("subtype") in ("right_of_way", "all_way_stop"):
            elements.read_junction(element)
    return elements.found


def read_crosswalks(reader: StripReader, outlines: Mapping[int, Points]) -> list[Crosswalk]:
    """`outlines` are those of the crosswalk lanelets, to which Autoware's elements may add."""
    crosswalks = {lanelet: Crosswalk(outline) for lanelet, outline in outlines.items()}
    for _, element in sorted(reader.osm.relations.items()):
        if element.tags.get("subtype") != "crosswalk" or not rules.is_element(element):
            continue
        lines = [reader.points(way) for way in element.ways("ref_line")]
        polygons = [
            ring for ring in map(reader.points, element.ways("crosswalk_polygon")) if len(ring) > 2
        ]
        key = next(
            (lanelet for lanelet in element.relations("refers") if lanelet in outlines), element.id
        )
        if polygons or key in crosswalks:
            known = crosswalks.get(key) or Crosswalk(polygons[0])
            outline = polygons[0] if polygons else known.outline
            crosswalks[key] = Crosswalk(outline, [*known.lines, *lines])
        else:
            fault = "a crosswalk with neither a lanelet nor a polygon is not obeyed"
            reader.faults.note(fault, element.id, ELEMENT)
    return list(crosswalks.values())


class _Elements:
    def __init__(
        self, reader: StripReader, graph: LaneGraph, lanes_of: Mapping[int, Sequence[int]]
    ) -> None:
        self._reader, self._graph, self._lanes_of = reader, graph, lanes_of
        self.found = Regulations()

    def read_for(self, lanelet: Relation, element: Relation) -> None:
        subtype, role, signal = element.tags.get("subtype"), "ref_line", None
        kind: StopKind | None = None
        is_gate = subtype == "virtual_traffic_light" and element.ways(role)
        if subtype == "traffic_light" or is_gate:
            kind, signal = StopKind.SIGNAL, element.id
        elif subtype == "traffic_sign":
            kind = self._nearest_sign(element, self._lanes([lanelet.id])[0])
        elif subtype == "road_marking" and "stop_line" in self._tags(element, "type").values():
            kind, role = StopKind.GIVE_WAY, "refers"  # Autoware's place to wait in a junction.
        elif subtype == "road_marking":
            fault = "a road_marking that is no stop line is not obeyed"
            self._reader.faults.note(fault, element.id, ELEMENT)
        elif subtype == "crosswalk":
            self._check_crosswalk_line(lanelet, element)
        if kind is None:
            return
        lane, places = self._places(lanelet.id, element.ways(role), OWN_LINE_REACH)
        if not places and subtype == "road_marking":
            fault = "a road_marking that does not cross its lanelet is not obeyed"
            self._reader.faults.note(fault, element.id, ELEMENT)
        elif not places:
            # Autoware puts the element on the lanelet inside the junction, not on its approach.
            at_start = "turn_direction" in lanelet.tags
            places = [(lane.id, 0.0 if at_start else lane.length)]
            if element.ways(role):
                fault = f"the stop line of regulatory element {element.id} does not cross it"
                used = "start" if at_start else "end"
                self._reader.faults.note(f"{fault}; its {used} is used", lanelet.id)
        self.found.lines += (StopLine(*place, kind, signal) for place in places)

    def read_junction(self, element: Relation) -> None:
        is_all_way = element.tags["subtype"] == "all_way_stop"
        minor = []
        for lanelet in filter(self._lanes_of.__contains__, element.relations("yield")):
            lane, places = self._places(lanelet, element.ways("ref_line"), SHARED_LINE_REACH)
            minor.append(lane.id)
            sign = StopKind.STOP if is_all_way else self._nearest_sign(element, lane)
            kind = sign or StopKind.GIVE_WAY
            if is_all_way and not places:
                places = [(lane.id, lane.length)]
            self.found.lines += (StopLine(*place, kind) for place in places)
            if not places:
                self.found.undrawn.append((lane.id, kind))
        if major := [lane.id for lane in self._lanes(element.relations("right_of_way"))]:
            self.found.precedences.append(Precedence(minor, major))

    def _check_crosswalk_line(self, lanelet: Relation, element: Relation) -> None:
        ways = element.ways("ref_line")
        if ways and not self._places(lanelet.id, ways, CROSSWALK_REACH)[1]:
            fault = f"the stop line of regulatory element {element.id} does not cross it"
            self._reader.faults.note(f"{fault}; cars wait just before the crosswalk", lanelet.id)

    def _places(
        self, lanelet: int, ways: Iterable[int], reach: float
    ) -> tuple[Lane, list[tuple[int, float]]]:
        """On a two-way lanelet, a line is for the direction that meets it nearer its end."""
        drawn = [self._reader.points(way) for way in ways]
        lane, *oncoming = self._lanes([lanelet])
        places = crossings(self._graph, lane, drawn, reach)
        if oncoming and any(at == lane.id and station < lane.length / 2 for at, station in places):
            return oncoming[0], crossings(self._graph, oncoming[0], drawn, reach)
        return lane, places

    def _nearest_sign(self, element: Relation, lane: Lane) -> StopKind | None:
        signs = [
            (
                min((math.dist(p, lane.centre[-1]) for p in self._reader.points(way)), default=0),
                kind,
            )
            for way, code in self._tags(element, "subtype").items()
            if (kind := rules.sign_kind(code)) is not None
        ]
        return min(signs)[1] if signs else rules.sign_kind(element.tags.get("sign_type", ""))

    def _tags(self, element: Relation, key: str) -> dict[int, str]:
        ways = self._reader.osm.ways
        return {way: ways[way].tags.get(key, "") for way in element.ways("refers") if way in ways}

    def _lanes(self, lanelets: Iterable[int]) -> list[Lane]:
        road = self._graph.road
        return [road.lane(i) for lanelet in lanelets for i in self._lanes_of.get(lanelet, ())]
