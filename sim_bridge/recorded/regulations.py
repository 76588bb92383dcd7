"""CommonRoad's lights and signs as stop lines and rules of precedence."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from risk_planner import Lane, Road, StopKind, StopLine
from risk_planner.maps.graph import LaneGraph
from risk_planner.maps.implied_priority import TURN
from risk_planner.maps.junctions import Regulations
from risk_planner.maps.lanelet2.faults import Faults
from risk_planner.maps.right_of_way import Precedence
from risk_planner.maps.stop_lines import Crosswalk, crossings
from sim_bridge.recorded.signals import lights_on, turns_of

CARS = {"vehicle", "car"}
"""The kinds of road user that include the ego."""
SPEED_SIGNS = ("MAX_SPEED", "MAX_SPEED_ZONE_START")
_SIGNS = {"STOP": StopKind.STOP, "STOP_4_WAY": StopKind.STOP, "YIELD": StopKind.GIVE_WAY}
_PRIORITY = {"PRIORITY", "RIGHT_OF_WAY"}
_REACH = 10.0
"""How far past its lanelet a stop line may be drawn [m]."""


def regulations_of(network: Any, graph: LaneGraph) -> Regulations:
    regulations = Regulations()
    signs = {}
    for lane in graph.road.lanes:
        lanelet = network.find_lanelet_by_id(lane.id)
        signs[lane.id] = {
            element.traffic_sign_element_id.name for element in signs_on(network, lanelet)
        }
        place = _place(graph, lane, lanelet.stop_line)
        if lights := lights_on(network, lanelet):
            regulations.lines += _signal_lines(graph, lane, place, lights)
        elif kinds := [kind for name, kind in _SIGNS.items() if name in signs[lane.id]]:
            regulations.lines.append(StopLine(*place, min(kinds)))
        elif lanelet.stop_line is not None:
            regulations.lines.append(StopLine(*place, StopKind.GIVE_WAY))
    for junction in network.intersections:
        approaches = {
            i for each in junction.incomings for i in each.incoming_lanelets if i in signs
        }
        if major := {lane_id for lane_id in approaches if signs[lane_id] & _PRIORITY}:
            minor = {lane_id for lane_id in approaches - major if signs[lane_id] & _SIGNS.keys()}
            regulations.precedences.append(Precedence(minor, major))
    regulations.crosswalks += (
        Crosswalk(np.concatenate((lanelet.right_vertices, lanelet.left_vertices[::-1]))[:, :2])
        for lanelet in network.lanelets
        if any(kind.value == "crosswalk" for kind in lanelet.lanelet_type or ())
    )
    return regulations


def note_unheeded(network: Any, road: Road, faults: Faults) -> None:
    """Name the signs, lights and other rules that are not obeyed."""
    for lanelet in (network.find_lanelet_by_id(lane.id) for lane in road.lanes):
        for element in signs_on(network, lanelet):
            name = element.traffic_sign_element_id.name
            if name not in (*SPEED_SIGNS, *_SIGNS, *_PRIORITY):
                faults.note(f"the sign {name} is not obeyed", lanelet.lanelet_id)
        if any(user.value in CARS for user in lanelet.user_bidirectional or ()):
            faults.note(
                "it is for both directions, but is driven only as drawn", lanelet.lanelet_id
            )
    signs = {i for lanelet in network.lanelets for i in _sign_ids(lanelet)}
    lights = {
        light.traffic_light_id
        for lanelet in network.lanelets
        for light in lights_on(network, lanelet)
    }
    fault = "no lanelet refers to it, so it is not obeyed"
    for sign in network.traffic_signs:
        if sign.traffic_sign_id not in signs:
            faults.note(fault, sign.traffic_sign_id, "sign")
    for light in network.traffic_lights:
        if light.active and light.traffic_light_id not in lights:
            faults.note(fault, light.traffic_light_id, "light")


def signs_on(network: Any, lanelet: Any) -> Iterator[Any]:
    """Yield the elements of every sign that a lanelet or its stop line names."""
    for sign in filter(None, map(network.find_traffic_sign_by_id, sorted(_sign_ids(lanelet)))):
        yield from sign.traffic_sign_elements


def _sign_ids(lanelet: Any) -> set[int]:
    return {*lanelet.traffic_signs, *(getattr(lanelet.stop_line, "traffic_sign_ref", None) or ())}


def _place(graph: LaneGraph, lane: Lane, line: Any) -> tuple[int, float]:
    """With no line drawn, a car waits at the lanelet's end."""
    if line is not None and line.start is not None and line.end is not None:
        drawn = np.array([line.start[:2], line.end[:2]])
        for lane_id, station in crossings(graph, lane, [drawn], _REACH):
            if lane_id == lane.id:
                return lane_id, station
    return lane.id, lane.length


def _signal_lines(
    graph: LaneGraph, lane: Lane, place: tuple[int, float], lights: list[Any]
) -> Iterator[StopLine]:
    """Each way on obeys the light that is most particular to its turn."""
    ruling = {}
    for successor in map(graph.road.lane, lane.successors):
        turn = _turn(successor)
        light = next((light for light in lights if turn in turns_of(light)), lights[-1])
        ruling[successor.id] = light.traffic_light_id
    signals = set(ruling.values()) or {lights[-1].traffic_light_id}
    if len(signals) == 1:
        yield StopLine(*place, StopKind.SIGNAL, *signals)
    else:
        for lane_id, signal in ruling.items():
            yield StopLine(lane_id, place[1] - lane.length, StopKind.SIGNAL, signal)


def _turn(lane: Lane) -> int:
    if lane.turn_direction is not None:
        return lane.turn_direction
    turn = math.remainder(lane.pose_at(lane.length)[2] - lane.pose_at(0.0)[2], math.tau)
    return 0 if abs(turn) < TURN else 1 if turn > 0 else -1
