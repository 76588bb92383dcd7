"""Right of way between pairs of lanes, turned into one `Lane.priority` for each."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection

from risk_planner.maps.graph import LaneGraph
from risk_planner.road import Road

MAX_RANKS = 8
"""How many ranks there can be. That ends the ranking of rules that go round in a circle."""
JUNCTION_REACH = 30.0
"""How far past a yielding lane its rank carries: maps often mark only the approach [m]."""


def with_priorities(road: Road, gives_way: Collection[tuple[int, int]]) -> Road:
    """Rank the first lane of each pair below the second. Lanes that yield to none keep 0."""
    rules = sorted(
        (minor, major)
        for minor, major in gives_way
        if minor in road.index and major in road.index and (major, minor) not in gives_way
    )
    ranks = {lane_id: 0 for rule in rules for lane_id in rule}
    for _ in range(MAX_RANKS):
        for minor, major in rules:
            ranks[minor] = max(min(ranks[minor], ranks[major] - 1), -MAX_RANKS)
    ranks = _carried_into_junctions(road, ranks)
    return Road(
        tuple(
            dataclasses.replace(lane, priority=ranks[lane.id]) if ranks.get(lane.id) else lane
            for lane in road.lanes
        )
    )


def _carried_into_junctions(road: Road, marked: dict[int, int]) -> dict[int, int]:
    """A rank carries on until its lane is joined by another, where the conflict is over."""
    predecessors = LaneGraph(road).predecessors
    ranks = dict(marked)
    frontier = [(lane_id, 0.0) for lane_id, rank in marked.items() if rank < 0]
    while frontier:
        lane_id, distance = frontier.pop()
        for successor in road.lane(lane_id).successors:
            is_joined = len(predecessors[successor]) > 1
            if successor not in ranks and not is_joined and distance < JUNCTION_REACH:
                ranks[successor] = ranks[lane_id]
                frontier.append((successor, distance + road.lane(successor).length))
    return ranks
