"""A SUMO network as a `Road`, and the way between the two's names."""

from __future__ import annotations

import itertools
from collections import defaultdict

import numpy as np

from risk_planner import Lane, Road, StopKind, StopLine
from sim_bridge.sumo.net_file import EGO_CLASS, ROAD_CLASSES, Link, Net, NetLane
from sim_bridge.sumo.right_of_way import Programs, RightOfWay

_SHORTEST = 0.15
"""A lane that is shorter only joins two that touch, and is bridged [m]."""
_TURNS = {"l": 1, "L": 1, "s": 0, "r": -1, "R": -1}
"""`Lane.turn_direction`, by a link's direction. A capital is a slight turn."""


class RoadMap:
    """U-turns are left out, since no car can turn so tightly.

    Bus, tram and cycle lanes are there for the traffic on them, but none of the ego's leads to one.
    """

    def __init__(self, net: Net, programs: Programs) -> None:
        self.net = net
        self.links = [link for link in net.links if _is_kept(link)]
        self.ego_links: dict[str, list[Link]] = defaultdict(list)
        """Those that the ego may take, by the edge that they leave."""
        self._onward: dict[str, list[str]] = defaultdict(list)
        for link in self.links:
            if is_for_the_ego(link.source, *link.via, link.target):
                self.ego_links[link.source.edge].append(link)
            path = (link.source, *link.via, link.target)
            for before, after in itertools.pairwise(path):
                if is_for_the_ego(*path) or not is_for_the_ego(before):
                    self._onward[before.name].append(after.name)

        normal = [lane for lane in net.lanes.values() if lane.function == "normal"]
        within = [lane for link in self.links for lane in link.via]
        self.lanes = [lane for lane in normal + within if _is_road(lane) and _has_length(lane)]
        """SUMO's lane for each id."""
        self.ids = {lane.name: lane_id for lane_id, lane in enumerate(self.lanes)}
        lights = sorted({link.light for link in self.links if link.light})
        self.signals = {light: signal for signal, light in enumerate(lights)}
        """The `Signal.id` of each traffic light's each link."""

        rules = RightOfWay(net, self.links, programs)
        self._yields_to: dict[str, tuple[int, ...]] = {}
        self._keep_lane: set[str] = set()
        for link in self.links:
            superiors = self.known(*(lane for other in rules.superiors(link) for lane in other.via))
            self._yields_to |= {lane.name: superiors for lane in link.via}
            if link.direction != "s" or link.light or superiors:
                self._keep_lane |= {lane.name for lane in link.via}
        self._turns = {
            lane.name: _TURNS.get(link.direction) for link in self.links for lane in link.via
        }
        self._continued = {link.source.edge for link in self.links}
        lines = [line for link in self.links for line in self._stop_lines(link, rules)]
        self.road = Road(tuple(map(self._convert, self.lanes)), tuple(dict.fromkeys(lines)))

    def known(self, *lanes: NetLane) -> tuple[int, ...]:
        """Return the ids of those of the lanes that the road has."""
        return tuple(self.ids[lane.name] for lane in lanes if lane.name in self.ids)

    def _convert(self, lane: NetLane) -> Lane:
        outer, inner = self._neighbour(lane, -1), self._neighbour(lane, +1)
        return Lane(
            id=self.ids[lane.name],
            centre=lane.shape,
            width=lane.width,
            speed_limit=lane.speed,
            successors=tuple(dict.fromkeys(self._successors(lane.name))),
            left=outer if self.net.left_hand else inner,
            right=inner if self.net.left_hand else outer,
            open_end=lane.function == "normal" and lane.edge not in self._continued,
            yields_to=self._yields_to.get(lane.name, ()),
            turn_direction=self._turns.get(lane.name),
        )

    def _successors(self, name: str) -> list[int]:
        found, queue = [], list(self._onward[name])
        for onward in queue:
            if onward in self.ids:
                found.append(self.ids[onward])
            else:
                queue += [beyond for beyond in self._onward[onward] if beyond not in queue]
        return found

    def _neighbour(self, lane: NetLane, step: int) -> int | None:
        beside = self.net.edges[lane.edge]
        if not (0 <= lane.index + step < len(beside) and lane.may_change[step > 0]):
            return None
        other = beside[lane.index + step]
        lawful = is_for_the_ego(lane, other) and self._keep_lane.isdisjoint((lane.name, other.name))
        return self.ids.get(other.name) if lawful else None

    def _stop_lines(self, link: Link, rules: RightOfWay) -> list[StopLine]:
        lines = []
        for lane, station, kind in rules.stops(link):
            if lane.name not in self.ids:  # Bridged, so the line is where the link begins.
                lane, station = link.source, _length(link.source)
            signal = self.signals[link.light] if link.light and kind == StopKind.SIGNAL else None
            lines += [StopLine(lane_id, station, kind, signal) for lane_id in self.known(lane)]
        return lines


def is_for_the_ego(*lanes: NetLane) -> bool:
    return all(EGO_CLASS in lane.classes for lane in lanes)


def _is_kept(link: Link) -> bool:
    return not link.is_u_turn and _is_road(link.source) and _is_road(link.target)


def _is_road(lane: NetLane) -> bool:
    return lane.speed > 0 and not lane.classes.isdisjoint(ROAD_CLASSES)


def _has_length(lane: NetLane) -> bool:
    return _length(lane) >= _SHORTEST


def _length(lane: NetLane) -> float:
    return float(np.hypot(*np.diff(lane.shape, axis=0).T).sum())
