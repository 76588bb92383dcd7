"""What a SUMO `.net.xml` says about lanes and the links between them."""

from __future__ import annotations

import gzip
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from sim_bridge.simulator import SimulatorError

EGO_CLASS = "passenger"
ROAD_CLASSES = (EGO_CLASS, "bus", "truck", "taxi", "delivery", "tram", "bicycle")
LightLink = tuple[str, int]
"""A traffic light's name, and a position in its state."""
_DEFAULT_WIDTH = 3.2
"""SUMO's, where a lane gives none [m]."""


@dataclass(frozen=True, eq=False)
class NetLane:
    name: str
    edge: str
    index: int
    """0 is beside the kerb."""
    function: str
    """Its edge's: normal, internal (within a junction), crossing or walkingarea."""
    shape: NDArray[np.float64]
    width: float
    speed: float
    classes: frozenset[str]
    """Those of `ROAD_CLASSES` that may use it, and pedestrian."""
    may_change: tuple[bool, bool]
    """Whether the ego may leave it for the next lower index, and for the next higher."""


@dataclass(frozen=True, eq=False)
class Link:
    """One way through a junction, from a lane's end to a lane's start."""

    source: NetLane
    target: NetLane
    via: tuple[NetLane, ...]
    """The lanes within the junction. Between two of them is a place to wait."""
    direction: str
    state: str
    """SUMO's letter for its right of way, such as M for major and s for a stop sign."""
    light: LightLink | None
    gives_way_to: tuple[str, ...]
    """The last lane within the junction of each link, or crossing, that has priority."""

    @property
    def is_u_turn(self) -> bool:
        return self.direction in ("t", "T")


@dataclass(frozen=True)
class Net:
    lanes: dict[str, NetLane]
    edges: dict[str, list[NetLane]]
    links: list[Link]
    crossing_lights: dict[str, LightLink]
    """By the name of the crossing's edge."""
    left_hand: bool
    set_back: tuple[str, ...]
    """The edges that have a `stopOffset`."""


def read_net(path: Path) -> Net:
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            root = ElementTree.parse(file).getroot()
        return _net(root)
    except (OSError, EOFError, ElementTree.ParseError, KeyError, IndexError, ValueError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise SimulatorError(
            f"{path} is not a SUMO network that can be driven: {fault}. "
            f"Rebuild it: netconvert -s {path.name} --no-internal-links false -o new.net.xml"
        ) from None


def _net(root: Element) -> Net:
    limits = {
        kind.get("id"): float(restriction.attrib["speed"])
        for kind in root.findall("type")
        for restriction in kind.findall(f"restriction[@vClass='{EGO_CLASS}']")
    }
    edges = {
        edge.attrib["id"]: [
            _lane(edge, lane, limits.get(edge.get("type"))) for lane in edge.iter("lane")
        ]
        for edge in root.findall("edge")
    }
    lanes = {lane.name: lane for edge in edges.values() for lane in edge}
    links = list(_links(root, edges, lanes))
    if links and not any(link.via for link in links):
        raise ValueError("its junctions have no internal lanes, so cars would jump across them")
    crossing_lights = {
        each.attrib["to"]: light
        for each in root.findall("connection")
        if (light := _light(each)) and edges[each.attrib["to"]][0].function == "crossing"
    }
    left_hand = root.get("lefthand") in ("true", "1")
    set_back = tuple(it.attrib["id"] for it in root.findall("edge") if it.findall(".//stopOffset"))
    return Net(lanes, edges, links, crossing_lights, left_hand, set_back)


def _lane(edge: Element, lane: Element, limit: float | None) -> NetLane:
    """`limit` is that of the edge's type for the ego's class, which outranks the lane's own."""

    def names(attribute: str, kind: str, default: str) -> bool:
        return not {kind, "all"}.isdisjoint((lane.get(attribute) or default).split())

    points = [point.split(",")[:2] for point in lane.attrib["shape"].split()]
    return NetLane(
        name=lane.attrib["id"],
        edge=edge.attrib["id"],
        index=int(lane.attrib["index"]),
        function=edge.get("function", "normal"),
        shape=np.array(points, dtype=np.float64),
        width=float(lane.get("width", _DEFAULT_WIDTH)),
        speed=limit or float(lane.attrib["speed"]),
        classes=frozenset(
            kind
            for kind in (*ROAD_CLASSES, "pedestrian")
            if names("allow", kind, "all") and not names("disallow", kind, "")
        ),
        may_change=(names("changeRight", EGO_CLASS, "all"), names("changeLeft", EGO_CLASS, "all")),
    )


def _links(
    root: Element, edges: dict[str, list[NetLane]], lanes: dict[str, NetLane]
) -> Iterator[Link]:
    def end(connection: Element, which: str) -> NetLane:
        return edges[connection.attrib[which]][int(connection.attrib[f"{which}Lane"])]

    connections = [
        (end(each, "from"), end(each, "to"), each) for each in root.findall("connection")
    ]
    onward = {source.name: each.get("via") for source, _, each in connections}
    responses = _responses(root)
    for source, target, each in connections:
        if source.function != "normal" or target.function != "normal":
            continue
        via: list[NetLane] = []
        name = each.get("via")
        while name and lanes[name] not in via:
            via.append(lanes[name])
            name = onward.get(name)
        yield Link(
            source,
            target,
            tuple(via),
            each.attrib["dir"],
            each.attrib["state"],
            _light(each),
            responses.get(via[-1].name, ()) if via else (),
        )


def _light(connection: Element) -> LightLink | None:
    index = int(connection.get("linkIndex", -1))
    return (connection.attrib["tl"], index) if connection.get("tl") and index >= 0 else None


def _responses(root: Element) -> dict[str, tuple[str, ...]]:
    """Read who gives way to whom. A junction's nth request is about its nth internal lane."""
    responses = {}
    for junction in root.findall("junction"):
        inner = junction.get("intLanes", "").split()
        for name, request in zip(inner, junction.findall("request"), strict=False):
            bits = zip(inner, reversed(request.attrib["response"]), strict=False)
            responses[name] = tuple(other for other, bit in bits if bit == "1")
    return responses
