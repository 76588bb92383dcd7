"""Cars that no scene has shown: those about to enter the map, and those that a first scene missed.

Later scenes miss cars too, but tracking bridges that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from risk_planner.estimation.initial_state import stage_car
from risk_planner.road import Lane
from risk_planner.scene import Ego, Scene
from risk_planner.world import arcs
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import ARRIVING

# These are set by judgement.
_MOST_UNSEEN = 2
_UNSEEN_WITHIN = 7.0
"""A car that is about to enter the map does so within this time [s]."""
_UNSEEN_RANGE = 120.0
"""Entries further from a junction are ignored [m]."""
_MOST_MISSED, _SPACING, _MISSED_CHANCE = 6, 7.0, 0.02
"""A missed car is sought in so many stretches of this length [m], and is in each by this chance."""
_JOIN_TIME = 4.0
"""It matters before a join that the ego, at its present speed, reaches in this time [s]."""


def stage_unseen(origins: np.ndarray, lane_table: LaneTable, ego: Ego, chance: float) -> int:
    """Fill ORIGIN records for cars that may soon enter the map towards the ego. Return how many."""
    x, y, heading = lane_table.shapes[lane_table.sources, : arcs.HEADING + 1].T
    distance = np.hypot(x - ego.x, y - ego.y)
    towards = (ego.x - x) * np.cos(heading) + (ego.y - y) * np.sin(heading) > 0
    leads_to = np.hypot(
        x[:, None] - lane_table.junctions[:, 0], y[:, None] - lane_table.junctions[:, 1]
    )
    near = np.flatnonzero(towards & (leads_to < _UNSEEN_RANGE).any(axis=1))
    chosen = near[np.argsort(distance[near], kind="stable")[:_MOST_UNSEEN]]
    for place, i in enumerate(chosen):
        origin, arc = origins[place : place + 1], lane_table.sources[i]
        _stage(origin, lane_table, arc, (x[i] - ego.x, y[i] - ego.y, heading[i]), chance)
        origin["setback"] = _UNSEEN_WITHIN * origin["speed"]
    return len(chosen)


def stage_missed(origins: np.ndarray, lane_table: LaneTable, scene: Scene) -> int:
    """Fill ORIGIN records for cars that may be nearing the ego's next join. Return how many."""
    count, ego = 0, scene.ego
    for lane, station in islice(_before_join(lane_table, scene), _MOST_MISSED):
        x, y, heading = lane.pose_at(station)
        if all(math.hypot(it.x - x, it.y - y) > 1.5 * _SPACING for it in scene.vehicles):
            origin, arc = origins[count : count + 1], int(lane_table.arc_at(lane.id, station))
            _stage(origin, lane_table, arc, (x - ego.x, y - ego.y, heading), _MISSED_CHANCE)
            origin["setback"] = _SPACING
            count += 1
    return count


def _before_join(lane_table: LaneTable, scene: Scene) -> Iterator[tuple[Lane, float]]:
    """Yield places on the other way into the route's first join, going back from that."""
    road, ego, route = scene.road, scene.ego, scene.mission.route
    for joined in route:
        (x, y), entries = road.lane(joined).centre[0], lane_table.predecessors[joined]
        ahead = (x - ego.x) * math.cos(ego.heading) + (y - ego.y) * math.sin(ego.heading)
        near = ahead > 0 and math.hypot(x - ego.x, y - ego.y) < _JOIN_TIME * ego.speed
        others = [it for it in entries if it not in route]
        if near and 0 < len(others) < len(entries):
            station = -_SPACING
            while others:
                lane = max(map(road.lane, others), key=lambda it: it.priority)
                station += lane.length
                while station >= 0:
                    yield lane, station
                    station -= _SPACING
                others = lane_table.predecessors[lane.id]
            return


def _stage(
    origin: np.ndarray, lane_table: LaneTable, arc: int, pose: tuple[float, ...], chance: float
) -> None:
    stage_car(origin, Ego(0.0, 0.0, pose[2], float(lane_table.table["limit"][arc])), arc)
    origin["x"], origin["y"], origin["presence"], origin["unseen"] = *pose[:2], chance, ARRIVING
