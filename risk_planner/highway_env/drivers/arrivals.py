"""Cars that no scene has shown: those about to enter the map, and those that a first scene missed.

Later scenes miss cars too, but tracking bridges that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from risk_planner.road import Lane
from risk_planner.scene import Ego, Scene
from risk_planner.world import arcs
from risk_planner.world.initial_state import stage_car
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import ARRIVING

# These are set by judgement.
_MAX_ARRIVING = 2
"""The most cars that are simulated as about to enter the map."""
_ARRIVAL_CHANCE = 0.65
"""The chance of each, from the rate at which highway-env's intersection spawns them."""
_ARRIVAL_TIME = 7.0
"""A car that is about to enter the map does so within this time [s]."""
_ENTRY_RANGE = 120.0
"""Entries that are further from a junction are ignored [m]."""
_MAX_MISSED = 6
"""The most stretches of lane in which a missed car is sought."""
_STRETCH_LENGTH = 7.0
"""The length of each stretch [m]."""
_MISSED_CHANCE = 0.02
"""The chance that a stretch holds a missed car."""
_JOIN_TIME = 4.0
"""It matters before a join that the ego, at its present speed, reaches in this time [s]."""


def stage_arriving(initial_states: np.ndarray, lane_table: LaneTable, ego: Ego) -> int:
    """Fill records for cars that may soon enter the map towards the ego. Return how many."""
    x, y, heading = lane_table.shapes[lane_table.sources, : arcs.HEADING + 1].T
    distance = np.hypot(x - ego.x, y - ego.y)
    towards = (ego.x - x) * np.cos(heading) + (ego.y - y) * np.sin(heading) > 0
    leads_to = np.hypot(
        x[:, None] - lane_table.junctions[:, 0], y[:, None] - lane_table.junctions[:, 1]
    )
    near = np.flatnonzero(towards & (leads_to < _ENTRY_RANGE).any(axis=1))
    chosen = near[np.argsort(distance[near], kind="stable")[:_MAX_ARRIVING]]
    for place, i in enumerate(chosen):
        initial, arc = initial_states[place : place + 1], lane_table.sources[i]
        _stage(initial, lane_table, arc, (x[i] - ego.x, y[i] - ego.y, heading[i]), _ARRIVAL_CHANCE)
        initial["setback"] = _ARRIVAL_TIME * initial["speed"]
    return len(chosen)


def stage_missed(initial_states: np.ndarray, lane_table: LaneTable, scene: Scene) -> int:
    """Fill records for cars that may be nearing the ego's next join. Return how many."""
    count, ego = 0, scene.ego
    for lane, station in islice(_before_join(lane_table, scene), _MAX_MISSED):
        x, y, heading = lane.pose_at(station)
        if all(math.hypot(car.x - x, car.y - y) > 1.5 * _STRETCH_LENGTH for car in scene.vehicles):
            initial, arc = (
                initial_states[count : count + 1],
                int(lane_table.arc_at(lane.id, station)),
            )
            _stage(initial, lane_table, arc, (x - ego.x, y - ego.y, heading), _MISSED_CHANCE)
            initial["setback"] = _STRETCH_LENGTH
            count += 1
    return count


def _before_join(lane_table: LaneTable, scene: Scene) -> Iterator[tuple[Lane, float]]:
    """Yield places on the other way into the route's first join, going back from that."""
    road, ego, route = scene.road, scene.ego, scene.mission.route
    for joined in route:
        (x, y), entries = road.lane(joined).centre[0], lane_table.predecessors[joined]
        ahead = (x - ego.x) * math.cos(ego.heading) + (y - ego.y) * math.sin(ego.heading)
        near = ahead > 0 and math.hypot(x - ego.x, y - ego.y) < _JOIN_TIME * ego.speed
        others = [entry for entry in entries if entry not in route]
        if near and 0 < len(others) < len(entries):
            station = -_STRETCH_LENGTH
            while others:
                lane = max(map(road.lane, others), key=lambda entry: entry.priority)
                station += lane.length
                while station >= 0:
                    yield lane, station
                    station -= _STRETCH_LENGTH
                others = lane_table.predecessors[lane.id]
            return


def _stage(
    initial: np.ndarray, lane_table: LaneTable, arc: int, pose: tuple[float, ...], chance: float
) -> None:
    stage_car(initial, Ego(0.0, 0.0, pose[2], float(lane_table.table["limit"][arc])), arc)
    initial["x"], initial["y"], initial["presence"], initial["unseen"] = *pose[:2], chance, ARRIVING
