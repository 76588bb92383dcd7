"""highway-env's road network as a `Road`. Its +y points right, so y and headings change sign."""

from __future__ import annotations

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from highway_env.road.lane import StraightLane

from risk_planner import Lane, Road

LaneIndex = tuple[str, str, int]
_POINT_SPACING = 1.0
"""The distance between the points of a curved centre line [m]."""
_U_TURN = 0.75 * math.pi
"""A successor whose heading differs by more is a U-turn [rad]."""


class LaneMap:
    """A network's `Road`, and the way between its lane indices and the road's lane ids."""

    def __init__(self, network: Any) -> None:
        self.indices: list[LaneIndex] = list(network.lanes_dict())
        self.ids = {index: lane_id for lane_id, index in enumerate(self.indices)}
        self.road = Road(tuple(self._convert(network, index) for index in self.indices))

    def _convert(self, network: Any, index: LaneIndex) -> Lane:
        start, end, number = index
        lane = network.get_lane(index)
        points = 2 if type(lane) is StraightLane else math.ceil(lane.length / _POINT_SPACING) + 1
        centre = np.array([lane.position(s, 0) for s in np.linspace(0, lane.length, points)])
        successors = [
            (end, onward, network.next_lane_given_next_road(*index, onward, None, centre[-1])[0])
            for onward in network.graph.get(end, {})
        ]
        # The network joins an exit to the entry beside it, a U-turn that no route takes.
        heading = lane.heading_at(lane.length)
        turns = [abs(network.get_lane(other).local_angle(heading, 0)) for other in successors]

        def neighbour(side: int) -> int | None:
            other = (start, end, number + side)
            allowed = other in self.ids and not network.get_lane(other).forbidden
            return self.ids[other] if allowed else None

        return Lane(
            id=self.ids[index],
            centre=centre * [1, -1],
            width=float(lane.width_at(0)),
            speed_limit=float(lane.speed_limit),
            successors=tuple(self.ids[other] for other in successors),
            left=neighbour(-1),
            right=neighbour(+1),
            priority=int(lane.priority),
            open_end=all(turn > _U_TURN for turn in turns),
        )


_MAPS: WeakKeyDictionary[Any, LaneMap] = WeakKeyDictionary()


def lane_map(network: Any) -> LaneMap:
    """Return the network's `LaneMap`, which is built once."""
    if network not in _MAPS:
        _MAPS[network] = LaneMap(network)
    return _MAPS[network]
