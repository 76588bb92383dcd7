"""A Lanelet2 .osm file as a Road."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from risk_planner.maps import rules
from risk_planner.maps.bounds import Points, centre_between, find_reversed, mean_width
from risk_planner.maps.errors import MapError
from risk_planner.maps.osm import Osm, Relation, Way, read_osm
from risk_planner.maps.priority import with_priorities
from risk_planner.road import Lane, Road

_MAX_ID = 2**63 - 1


@dataclass(frozen=True)
class _Bound:
    """A way, as met in the direction of driving."""

    way: Way
    is_reversed: bool

    @property
    def nodes(self) -> tuple[int, ...]:
        return self.way.nodes[::-1] if self.is_reversed else self.way.nodes

    def flipped(self) -> _Bound:
        return _Bound(self.way, not self.is_reversed)

    def may_cross(self, leftward: bool) -> bool:
        return rules.may_cross(self.way.tags, leftward != self.is_reversed)


@dataclass(frozen=True)
class _Strip:
    """One direction of a lanelet: a lane that is not yet linked to others."""

    lane: Lane
    left: _Bound
    right: _Bound


def load_lanelet2(path: Path | str, origin: tuple[float, float] | None = None) -> Road:
    """Read the lanes that a car may drive on, or raise MapError.

    With `origin` (latitude, longitude), positions are UTM relative to it. Without, they are the
    nodes' `local_x` and `local_y` if the map has those, and otherwise plain UTM.

    A lane has its lanelet's id. The second direction of a two-way lanelet, and a lanelet whose id
    is negative, take the lowest ids that no lanelet has.
    """
    try:
        if origin is not None and not (len(origin) == 2 and math.isfinite(sum(origin))):
            raise MapError(f"the origin must be a latitude and a longitude, not {origin}")
        return _road(read_osm(Path(path).expanduser(), origin))
    except ValueError as error:
        raise MapError(f"map {path}: {error}") from error


def _road(osm: Osm) -> Road:
    lanelets = [r for r in osm.relations.values() if r.tags.get("type") == "lanelet"]
    spare_ids = (i for i in itertools.count(1) if i not in osm.relations)
    strips: list[_Strip] = []
    lane_ids = {}
    for lanelet in sorted(lanelets, key=lambda lanelet: lanelet.id):
        if rules.is_for_cars(lanelet.tags):
            lane_ids[lanelet.id] = lanelet.id if 0 <= lanelet.id <= _MAX_ID else next(spare_ids)
            try:
                strip = _strip(osm, lanelet, lane_ids[lanelet.id])
            except ValueError as error:
                raise MapError(f"lanelet {lanelet.id}: {error}") from error
            strips.append(strip)
            if rules.is_two_way(lanelet.tags):
                strips.append(_oncoming(strip, next(spare_ids)))
    if not strips:
        raise MapError(f"none of its {len(lanelets)} lanelets is a road for cars")
    gives_way = {
        (lane_ids[minor], lane_ids[major])
        for minor, major in rules.gives_way(osm)
        if minor in lane_ids and major in lane_ids
    }
    return with_priorities(Road(tuple(_linked(strips))), gives_way)


def _strip(osm: Osm, lanelet: Relation, lane_id: int) -> _Strip:
    left_way, right_way = _member(osm, lanelet, "left"), _member(osm, lanelet, "right")
    left, right = osm.points(left_way), osm.points(right_way)
    left_reversed, right_reversed = find_reversed(left, right)
    left, right = left[::-1] if left_reversed else left, right[::-1] if right_reversed else right
    centre = centre_between(left, right)
    if "centerline" in lanelet.members:
        centre = _aligned(osm.points(_member(osm, lanelet, "centerline")), centre)
    lane = Lane(lane_id, centre, mean_width(left, right), rules.speed_limit(osm, lanelet))
    return _Strip(lane, _Bound(left_way, left_reversed), _Bound(right_way, right_reversed))


def _member(osm: Osm, lanelet: Relation, role: str) -> Way:
    ways = lanelet.members.get(role, [])
    if len(ways) != 1:
        raise MapError(f"it needs one member with the role {role!r}, and has {len(ways)}")
    if ways[0] not in osm.ways:
        raise MapError(f"its {role} way {ways[0]} is missing")
    return osm.ways[ways[0]]


def _aligned(line: Points, guide: Points) -> Points:
    return line[::-1] if math.dist(line[-1], guide[0]) < math.dist(line[0], guide[0]) else line


def _oncoming(strip: _Strip, lane_id: int) -> _Strip:
    lane = dataclasses.replace(strip.lane, id=lane_id, centre=strip.lane.centre[::-1])
    return _Strip(lane, strip.right.flipped(), strip.left.flipped())


def _linked(strips: list[_Strip]) -> Iterator[Lane]:
    """Lanes are joined by shared nodes, so that a bridge never joins the road below it."""
    starting_at = defaultdict(list)
    for strip in strips:
        starting_at[strip.left.nodes[0], strip.right.nodes[0]].append(strip.lane.id)
    left_of = {strip.right.nodes: strip.lane.id for strip in strips}
    right_of = {strip.left.nodes: strip.lane.id for strip in strips}
    for strip in strips:
        left, right = strip.left, strip.right
        yield dataclasses.replace(
            strip.lane,
            successors=tuple(starting_at[left.nodes[-1], right.nodes[-1]]),
            left=left_of.get(left.nodes) if left.may_cross(leftward=True) else None,
            right=right_of.get(right.nodes) if right.may_cross(leftward=False) else None,
        )
