"""The ego's trip: the edges that it drives, and the lanes that make its route."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from risk_planner import Mission
from sim_bridge.simulator import SimulatorError
from sim_bridge.sumo.net_file import Link, NetLane
from sim_bridge.sumo.road_map import RoadMap, is_for_the_ego
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options

TRIP_TIME = 20.0
"""A random trip takes this long at the speed limit [s]."""
RUN_OUT = 60.0
"""A random trip's route goes on this far past the finish, so nobody slows for its end [m]."""
RUN_UP = 25.0
"""On a random trip, SUMO drives this far before it hands over [m]."""
_ATTEMPTS = 500
"""How many random walks are tried before the network counts as too small."""
_SHORTEST_START = 1.5 * RUN_UP
"""A random trip starts on a lane that is longer than this [m]."""
_STEERING_SHARE = 0.75
"""A random trip takes no turn that needs more than this share of the ego's steering."""
_SHORTEST_TURN = 2.0
"""A turn is taken to have at least this much room [m]."""
_ROOM_TO_CHANGE = 30.0
"""What a random trip needs of an edge, for each lane that it must cross there [m]."""


@dataclass(frozen=True)
class Trip:
    edges: tuple[str, ...]
    lane: int
    """The index of the lane of the first edge in which the ego sets off."""
    start: float
    """How far along the edges the episode begins [m]."""
    run_out: float
    """How far before their end it has arrived [m]."""


def lane_route(roads: RoadMap, trip: Trip) -> tuple[int, ...]:
    """Return the trip as a `Mission.route`: few lane changes, and those on long edges."""
    order = itertools.count()
    first = roads.net.edges[trip.edges[0]][trip.lane]
    queue: list[tuple[float, int, int, tuple[NetLane, ...]]] = [(0.0, next(order), 0, (first,))]
    visited = set()
    while queue:
        cost, _, leg, path = heapq.heappop(queue)
        here = path[-1]
        if leg == len(trip.edges) - 1:
            return roads.known(*path)
        if (leg, here) in visited:
            continue
        visited.add((leg, here))
        for link in links_between(roads, here.edge, trip.edges[leg + 1]):
            if link.source is here:
                heapq.heappush(queue, (cost, next(order), leg + 1, (*path, *link.via, link.target)))
        for lane in map(roads.road.lane, roads.known(here)):
            for side in (lane.left, lane.right):
                if side is not None:
                    change = 1 + _ROOM_TO_CHANGE / lane.length
                    heapq.heappush(
                        queue, (cost + change, next(order), leg, (*path, roads.lanes[side]))
                    )
    raise SimulatorError(
        f"a car cannot lawfully drive the edges {' '.join(trip.edges)} without a U-turn"
    )


def links_between(roads: RoadMap, edge: str, following: str) -> list[Link]:
    return [link for link in roads.ego_links[edge] if link.target.edge == following]


def trip_along(roads: RoadMap, edges: Sequence[str]) -> Trip:
    """Return the trip along a user's own route."""
    lanes = [lane for lane in roads.net.edges[edges[0]] if is_for_the_ego(lane)]
    length = sum(_length(roads, roads.net.edges[edge][-1]) for edge in edges)
    if not lanes:
        raise SimulatorError(f"the ego's route starts on edge {edges[0]}, which is closed to cars")
    return Trip(tuple(edges), lanes[0].index, min(RUN_UP, length / 4), min(RUN_OUT, length / 4))


def random_trip(roads: RoadMap, rng: np.random.Generator, options: Options = NO_OPTIONS) -> Trip:
    """Return a trip that the vehicle can drive, and that passes no place twice."""
    curvature = options.vehicle.mission(Mission()).max_curvature
    starts = [
        lane
        for lane in roads.lanes
        if lane.function == "normal"
        and is_for_the_ego(lane)
        and _length(roads, lane) > _SHORTEST_START
    ]
    if not starts:
        raise SimulatorError(
            f"the network has no lane for cars that is over {_SHORTEST_START:g} m long, to start on"
        )
    walks = []
    for _ in range(_ATTEMPTS):
        first = starts[rng.integers(len(starts))]
        wanted = RUN_UP + (options.trip_length or TRIP_TIME * first.speed) + RUN_OUT
        edges, length = _wander(roads, first, wanted, curvature, rng)
        if length >= wanted:
            return Trip(edges, first.index, RUN_UP, RUN_OUT + length - wanted)
        walks.append((length, edges, first.index))
    length, edges, index = max(walks)  # The network is small: take the longest way that it has.
    if options.trip_length:
        raise SimulatorError(
            f"the network has no trip of {options.trip_length:g} m that passes no place twice; "
            f"the longest that was found is {max(length - RUN_UP - RUN_OUT, 0):.0f} m"
        )
    return Trip(edges, index, min(RUN_UP, length / 4), min(RUN_OUT, length / 4))


def _wander(
    roads: RoadMap, lane: NetLane, wanted: float, curvature: float, rng: np.random.Generator
) -> tuple[tuple[str, ...], float]:
    path, length = [lane], _length(roads, lane)
    room = length - RUN_UP
    while length < wanted:
        choices = [
            link
            for link in roads.ego_links[lane.edge]
            if _can_reach(roads, lane, link.source, room)
            and _can_turn(roads, link, curvature)
            and all(math.dist(link.target.shape[-1], was.shape[0]) > RUN_UP for was in path)
        ]
        if not choices:
            break
        link = choices[rng.integers(len(choices))]
        lane, room = link.target, _length(roads, link.target)
        path.append(lane)
        length += _length(roads, *link.via) + room
    return tuple(lane.edge for lane in path), length


def _can_reach(roads: RoadMap, lane: NetLane, other: NetLane, room: float) -> bool:
    step = 1 if other.index > lane.index else -1
    crossed = [roads.net.edges[lane.edge][i] for i in range(lane.index, other.index, step)]
    lawful = all(each.may_change[step > 0] and is_for_the_ego(each) for each in crossed)
    return lawful and len(crossed) * _ROOM_TO_CHANGE <= room


def _can_turn(roads: RoadMap, link: Link, curvature: float) -> bool:
    """Whether the turn is wide enough for the ego's steering."""
    ends = roads.known(link.source, link.target)
    if len(ends) < 2:
        return True
    source, target = map(roads.road.lane, ends)
    turn = math.remainder(target.pose_at(0.0)[2] - source.pose_at(source.length)[2], math.tau)
    return abs(turn) <= _STEERING_SHARE * curvature * max(_length(roads, *link.via), _SHORTEST_TURN)


def _length(roads: RoadMap, *lanes: NetLane) -> float:
    return sum(roads.road.lane(lane).length for lane in roads.known(*lanes))
