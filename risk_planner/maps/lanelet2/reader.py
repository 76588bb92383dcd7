"""A Lanelet2 .osm file as a Road."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from risk_planner.maps.errors import MapError
from risk_planner.maps.graph import LaneGraph
from risk_planner.maps.junctions import regulated
from risk_planner.maps.lanelet2 import rules
from risk_planner.maps.lanelet2.faults import Faults
from risk_planner.maps.lanelet2.linking import Links
from risk_planner.maps.lanelet2.osm import Osm, Relation, read_osm
from risk_planner.maps.lanelet2.projection import place_nodes
from risk_planner.maps.lanelet2.regulatory_elements import read_crosswalks, read_regulations
from risk_planner.maps.lanelet2.shoulders import Shoulders
from risk_planner.maps.lanelet2.slow_zones import slowed
from risk_planner.maps.lanelet2.strips import Strip, StripReader
from risk_planner.maps.lanelet2.surface import Heights, heights_of
from risk_planner.maps.lanelet2.unsupported import note_unsupported
from risk_planner.maps.priority import with_priorities
from risk_planner.road import MAX_LANES, MAX_POINTS, Lane, Road

_MAX_ID = 2**63 - 1
_NO_WIDTH = 0.01
"""A narrower lanelet has bounds that coincide [m]."""
_FAULTS_IN_AN_ERROR = 3
"""How many faults are named when a map has no usable lane."""


def load_lanelet2(path: Path | str, origin: tuple[float, float] | None = None) -> Road:
    """Read the lanes that a car may drive on, or raise MapError.

    With `origin` (latitude, longitude), positions are UTM relative to it. Without, a
    `map_projector_info.yaml` beside the map decides. With neither, they are the nodes' `local_x`
    and `local_y` if the map has those, and otherwise plain UTM.

    A lane has its lanelet's id. The second direction of a two-way lanelet, and a lanelet whose id
    is negative, take the lowest ids that no lanelet has.

    A faulty lanelet is mended or left out, with a warning to the logger `risk_planner.maps`.
    Each rule of the map that the planner does not obey is named there too.
    """
    return load_with_heights(path, origin)[0]


def load_with_heights(
    path: Path | str, origin: tuple[float, float] | None = None, in_mgrs: bool = False
) -> tuple[Road, Heights]:
    """`load_lanelet2`, with the heights of the lanes whose nodes have `ele`.

    With `in_mgrs`, a map that would be in plain UTM is in MGRS, where Autoware puts it.
    """
    faults = Faults()
    try:
        if origin is not None and not (len(origin) == 2 and math.isfinite(sum(origin))):
            raise MapError(f"the origin must be a latitude and a longitude, not {origin}")
        file = Path(path).expanduser()
        osm = read_osm(file, faults)
        lanelets = _lanelets(osm, faults)
        _check_size(lanelets)
        positions = place_nodes(osm.nodes, file.parent, origin, faults, in_mgrs)
        road, heights = _road(StripReader(osm, positions, faults), lanelets)
    except ValueError as error:
        raise MapError(f"map {path}: {error}") from error
    note_unsupported(osm, faults)
    faults.warn(f"map {path}")
    return road, heights


def _lanelets(osm: Osm, faults: Faults) -> list[Relation]:
    lanelets = []
    for _, relation in sorted(osm.relations.items()):
        if relation.tags.get("type") == "lanelet":
            lanelets.append(relation)
            if subtype := rules.unknown_subtype(relation.tags):
                faults.note(f"the subtype {subtype!r} is not understood; left out", relation.id)
        elif relation.ways("left") and relation.ways("right"):
            faults.note("it has bounds, but its type is not 'lanelet'; left out", relation.id)
    return lanelets


def _check_size(lanelets: list[Relation]) -> None:
    lanes = sum(1 + rules.is_two_way(r.tags) for r in lanelets if rules.is_for_cars(r.tags))
    if lanes > MAX_LANES:
        raise MapError(f"the road has {lanes} lanes; the limit is {MAX_LANES}")


def _road(reader: StripReader, lanelets: list[Relation]) -> tuple[Road, Heights]:
    osm, faults = reader.osm, reader.faults
    spare_ids = (i for i in itertools.count(1) if i not in osm.relations)
    strips: dict[int, Strip] = {}
    limits: dict[int, float] = {}
    turns: dict[int, int] = {}
    lanes_of: dict[int, list[int]] = {}
    without_length = []
    points = 0
    for lanelet, strip in _strips(reader, (r for r in lanelets if rules.is_for_cars(r.tags))):
        if not strip.has_length:
            without_length.append(strip)
            continue
        ids = lanes_of[lanelet.id] = [lanelet.id if 0 <= lanelet.id <= _MAX_ID else next(spare_ids)]
        strips[ids[0]] = strip
        if rules.is_two_way(lanelet.tags):
            ids.append(next(spare_ids))
            strips[ids[1]] = strip.flipped()
        limits |= dict.fromkeys(ids, rules.speed_limit(osm, lanelet, faults))
        if (turn := rules.turn_direction(lanelet, faults)) is not None:
            turns |= zip(ids, (turn, -turn), strict=False)
        if (points := points + len(ids) * len(strip.centre)) > MAX_POINTS:
            raise MapError(f"the road has more centre points than the limit of {MAX_POINTS}")
    if not strips:
        causes = faults.messages()[:_FAULTS_IN_AN_ERROR]
        refusal = f"none of its {len(lanelets)} lanelets is a road for cars"
        raise MapError(". ".join([refusal, *causes]))
    links = Links(strips, without_length)
    lanelet_of = {lane_id: lanelet for lanelet, ids in lanes_of.items() for lane_id in ids}
    for before, after in links.mended:
        fault = f"the end just misses the start of lanelet {lanelet_of[after]}; they are joined"
        faults.note(fault, lanelet_of[before])
    shoulders = Shoulders([strip for _, strip in _of_subtype(reader, lanelets, "road_shoulder")])
    lanes = tuple(
        Lane(
            id=lane_id,
            centre=links.centres[lane_id],
            width=strip.width,
            speed_limit=limits[lane_id],
            successors=links.successors[lane_id],
            left=links.left(strip),
            right=links.right(strip),
            left_shoulder=shoulders.beside(strip.left.points),
            right_shoulder=shoulders.beside(strip.right.points),
            turn_direction=turns.get(lane_id),
        )
        for lane_id, strip in strips.items()
    )
    gives_way = {
        (lanes_of[minor][0], lanes_of[major][0])
        for minor, major in rules.gives_way(osm)
        if minor in lanes_of and major in lanes_of
    }
    crosswalks = _of_subtype(reader, lanelets, "crosswalk")
    graph = LaneGraph(with_priorities(slowed(Road(lanes), reader, crosswalks), gives_way))
    regulations = read_regulations(reader, graph, lanes_of)
    regulations.crosswalks += read_crosswalks(
        reader, {crosswalk.id: strip.outline for crosswalk, strip in crosswalks}
    )
    heights = {lane_id: heights_of(strip, osm) for lane_id, strip in strips.items()}
    return regulated(graph, regulations), {n: z for n, z in heights.items() if z is not None}


def _strips(reader: StripReader, lanelets: Iterable[Relation]) -> Iterator[tuple[Relation, Strip]]:
    for lanelet in lanelets:
        try:
            strip = reader.strip(lanelet)
            if strip.has_length and strip.width < _NO_WIDTH:
                raise MapError("its bounds coincide, and its width must be positive")
        except MapError as error:
            reader.faults.note(f"{error}; left out", lanelet.id)
        else:
            yield lanelet, strip


def _of_subtype(
    reader: StripReader, lanelets: list[Relation], subtype: str
) -> list[tuple[Relation, Strip]]:
    chosen = (
        lanelet
        for lanelet in lanelets
        if rules.subtype(lanelet.tags) == subtype
        and not (rules.is_for_cars(lanelet.tags) or rules.is_closed(lanelet.tags))
    )
    return [(lanelet, strip) for lanelet, strip in _strips(reader, chosen) if strip.has_length]
