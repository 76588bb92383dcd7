"""A CommonRoad lanelet network as a Road."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from risk_planner import Lane, Road
from risk_planner.maps.bounds import length_of, mean_width
from risk_planner.maps.graph import LaneGraph
from risk_planner.maps.junctions import regulated
from risk_planner.maps.lanelet2.faults import Faults
from risk_planner.maps.lanelet2.rules import TURNS
from risk_planner.maps.lanelet2.strips import NO_LENGTH
from sim_bridge.recorded.regulations import (
    CARS,
    SPEED_SIGNS,
    note_unheeded,
    regulations_of,
    signs_on,
)

MOTORWAY_LIMIT = 29.0
"""The limit of a motorway that has no sign, which is 65 mph [m/s]."""
TOWN_LIMIT = 50 / 3.6
"""The limit of any other lane that has no sign [m/s]."""

_TOUCHING = 0.05
"""Corners of two lanelets that are closer than this are one [m]."""
_MOTORWAY = {"highway", "interstate"}
_NOT_FOR_CARS = {
    *("shoulder", "busLane", "busStop", "bicycleLane", "sidewalk", "crosswalk"),
    *("border", "parking", "restricted", "restricted_area"),
}
_NOT_CROSSED = {"solid", "broad_solid", "solid_solid", "curb", "lowered_curb"}
_SOLID_ON_OUR_SIDE = {"left": "dashed_solid", "right": "solid_dashed"}
"""A double line is named from left to right, in the direction of driving."""


def road_of(scenario: Any, faults: Faults) -> Road:
    network = scenario.lanelet_network
    lanelets, slivers = {}, {}
    for lanelet in network.lanelets:
        users = _names(lanelet.user_one_way) | _names(lanelet.user_bidirectional)
        if _names(lanelet.lanelet_type) & _NOT_FOR_CARS or (users and not users & CARS):
            continue
        if length_of(lanelet.center_vertices[:, :2]) < NO_LENGTH:
            slivers[lanelet.lanelet_id] = lanelet
        elif _width(lanelet):
            lanelets[lanelet.lanelet_id] = lanelet
        else:
            faults.note("it has no width, or a non-finite point; left out", lanelet.lanelet_id)
    signed = {i: _signed_limit(network, lanelet, faults) for i, lanelet in lanelets.items()}
    signed |= _carried_on(signed, lanelets)
    highest = max(filter(None, signed.values()), default=None)
    turns = {
        lane_id: turn
        for junction in network.intersections
        for incoming in junction.incomings
        for name, turn in TURNS.items()
        for lane_id in getattr(incoming, f"outgoing_{name}") or ()
    }
    lanes = tuple(
        Lane(
            id=i,
            centre=lanelet.center_vertices[:, :2],
            width=_width(lanelet),
            speed_limit=signed[i] or highest or _usual_limit(scenario, lanelet),
            successors=tuple(j for j in _successors(lanelet, slivers) if j in lanelets),
            left=_neighbour(lanelet, "left", lanelets),
            right=_neighbour(lanelet, "right", lanelets),
            open_end=_is_cut_off(lanelet, lanelets),
            left_shoulder=_shoulder(network, lanelet.adj_left),
            right_shoulder=_shoulder(network, lanelet.adj_right),
            turn_direction=turns.get(i),
        )
        for i, lanelet in lanelets.items()
    )
    graph = LaneGraph(Road(lanes))
    note_unheeded(network, graph.road, faults)
    return regulated(graph, regulations_of(network, graph))


def join_loose_ends(network: Any) -> None:
    """Give a lanelet with no successor those that start on its very end. Some maps name none."""
    lanelets = network.lanelets
    starts = np.array([(each.left_vertices[0], each.right_vertices[0]) for each in lanelets])
    for lanelet in (each for each in lanelets if not each.successor):
        gaps = np.abs(starts - (lanelet.left_vertices[-1], lanelet.right_vertices[-1]))
        for index in np.flatnonzero(gaps.max(axis=(1, 2)) < _TOUCHING):
            lanelet.add_successor(lanelets[index].lanelet_id)


def _width(lanelet: Any) -> float:
    lines = lanelet.left_vertices, lanelet.right_vertices, lanelet.center_vertices
    if not all(np.isfinite(line).all() for line in lines):
        return 0.0
    return mean_width(*(line[:, :2] for line in lines))


def _successors(lanelet: Any, slivers: dict[int, Any]) -> list[int]:
    """Lanelets with no length are bridged."""
    found = list(dict.fromkeys(lanelet.successor))
    for i in found:
        if i in slivers:
            found += [j for j in slivers[i].successor if j not in found]
    return found


def _beside(lanelet: Any, side: str, lanelets: dict[int, Any]) -> Any:
    is_same_way = getattr(lanelet, f"adj_{side}_same_direction")
    return lanelets.get(getattr(lanelet, f"adj_{side}")) if is_same_way else None


def _neighbour(lanelet: Any, side: str, lanelets: dict[int, Any]) -> int | None:
    beside = _beside(lanelet, side, lanelets)
    line = getattr(lanelet, f"line_marking_{side}_vertices").value
    if beside is None or line in _NOT_CROSSED or line == _SOLID_ON_OUR_SIDE[side]:
        return None
    return beside.lanelet_id


def _is_cut_off(lanelet: Any, lanelets: dict[int, Any]) -> bool:
    """A scenario is cut out of a longer road. A lane really ends only if its neighbour goes on."""
    abreast = lanelet, _beside(lanelet, "left", lanelets), _beside(lanelet, "right", lanelets)
    return not any(each and each.successor for each in abreast)


def _shoulder(network: Any, lanelet_id: int | None) -> float:
    lanelet = None if lanelet_id is None else network.find_lanelet_by_id(lanelet_id)
    return _width(lanelet) if lanelet and "shoulder" in _names(lanelet.lanelet_type) else 0.0


def _signed_limit(network: Any, lanelet: Any, faults: Faults) -> float | None:
    limits = []
    for element in signs_on(network, lanelet):
        if element.traffic_sign_element_id.name in SPEED_SIGNS:
            for text in element.additional_values[:1]:
                try:
                    limit = float(text)
                except ValueError:
                    limit = math.nan
                if 0 < limit < math.inf:
                    limits.append(limit)
                else:
                    fault = f"the speed limit {text!r} is not a positive number; it is ignored"
                    faults.note(fault, lanelet.lanelet_id)
    return min(limits, default=None)


def _carried_on(signed: dict[int, float | None], lanelets: dict[int, Any]) -> dict[int, float]:
    """A limit holds until the next sign. Where roads of two limits join, the higher goes on."""
    carried: dict[int, float] = {}
    for limit, start in sorted(((it, i) for i, it in signed.items() if it), reverse=True):
        reached = [start]
        for lanelet in reached:
            for onward in lanelets[lanelet].successor:
                if onward in lanelets and not signed[onward] and onward not in carried:
                    carried[onward] = limit
                    reached.append(onward)
    return carried


def _usual_limit(scenario: Any, lanelet: Any) -> float:
    on_motorway = (_names(scenario.tags) | _names(lanelet.lanelet_type)) & _MOTORWAY
    return MOTORWAY_LIMIT if on_motorway else TOWN_LIMIT


def _names(members: Any) -> set[str]:
    return {member.value for member in members or ()}
