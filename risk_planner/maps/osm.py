"""The OSM XML that holds a Lanelet2 map, and its projection into the map frame."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import utm

from risk_planner.maps.bounds import Points
from risk_planner.maps.errors import MapError

Tags = dict[str, str]


@dataclass(frozen=True)
class Way:
    id: int
    nodes: tuple[int, ...]
    tags: Tags


@dataclass(frozen=True)
class Relation:
    id: int
    members: dict[str, list[int]]
    """The ids in each role."""
    tags: Tags


@dataclass(frozen=True)
class Osm:
    nodes: dict[int, tuple[float, float]]
    """Positions in the map frame [m]."""
    ways: dict[int, Way]
    relations: dict[int, Relation]

    def points(self, way: Way) -> Points:
        for node in way.nodes:
            if node not in self.nodes:
                raise MapError(f"way {way.id} refers to node {node}, which is missing")
        if len(way.nodes) < 2:
            raise MapError(f"way {way.id} has fewer than two nodes")
        return np.array([self.nodes[node] for node in way.nodes])


def read_osm(path: Path, origin: tuple[float, float] | None) -> Osm:
    try:
        root = ElementTree.parse(path).getroot()
    except OSError as error:
        raise MapError(f"cannot be read: {error.strerror}") from error
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise MapError(f"is not well-formed XML: {error}") from error
    if root.tag != "osm":
        raise MapError(f"is not a Lanelet2 map: its root element is <{root.tag}>, not <osm>")
    ways = {
        way_id: Way(way_id, tuple(_whole(nd, "ref") for nd in way.findall("nd")), _tags(way))
        for way_id, way in _elements(root, "way").items()
    }
    relations = {}
    for relation_id, relation in _elements(root, "relation").items():
        members: dict[str, list[int]] = {}
        for member in relation.findall("member"):
            members.setdefault(member.get("role", ""), []).append(_whole(member, "ref"))
        relations[relation_id] = Relation(relation_id, members, _tags(relation))
    return Osm(_positions(_elements(root, "node"), origin), ways, relations)


def _elements(root: ElementTree.Element, kind: str) -> dict[int, ElementTree.Element]:
    elements = {}
    for element in root.findall(kind):
        if element.get("action") == "delete":  # JOSM keeps what was deleted in the file.
            continue
        element_id = _whole(element, "id")
        if element_id in elements:
            raise MapError(f"two {kind}s have the id {element_id}")
        elements[element_id] = element
    return elements


def _whole(element: ElementTree.Element, attribute: str) -> int:
    text = element.get(attribute, "")
    try:
        return int(text)
    except ValueError:
        raise MapError(f"a <{element.tag}> has {attribute}={text!r}, not a whole number") from None


def _tags(element: ElementTree.Element) -> Tags:
    return {tag.get("k", ""): tag.get("v", "").strip() for tag in element.findall("tag")}


def _positions(
    nodes: dict[int, ElementTree.Element], origin: tuple[float, float] | None
) -> dict[int, tuple[float, float]]:
    if not nodes:
        return {}
    fields = {node_id: {**_tags(node), **node.attrib} for node_id, node in nodes.items()}
    if origin is None and any("local_x" in node for node in fields.values()):
        points = _pairs(fields, "local_x", "local_y", "give an origin to use lat and lon instead")
    else:
        advice = "a map with only local_x and local_y takes no origin"
        points = _project(_pairs(fields, "lat", "lon", advice), origin)
    return {node_id: (x, y) for node_id, (x, y) in zip(nodes, points.tolist(), strict=True)}


def _pairs(nodes: dict[int, Tags], first: str, second: str, advice: str) -> Points:
    pairs = np.empty((len(nodes), 2))
    for pair, (node_id, node) in zip(pairs, nodes.items(), strict=True):
        texts = node.get(first, ""), node.get(second, "")
        try:
            pair[:] = [float(text) for text in texts]
        except ValueError:
            pair[:] = np.nan
        if not np.isfinite(pair).all():
            fault = f"node {node_id} has {first}={texts[0]!r} and {second}={texts[1]!r}"
            raise MapError(f"{fault}, not two numbers" + ("" if any(texts) else f"; {advice}"))
    return pairs


def _project(degrees: Points, origin: tuple[float, float] | None) -> Points:
    """UTM in one zone, even where the map crosses into the next; relative to `origin` if given."""
    latitude, longitude = degrees[0] if origin is None else origin
    try:
        *anchor, zone, band = utm.from_latlon(latitude, longitude)
        east, north, *_ = utm.from_latlon(degrees[:, 0], degrees[:, 1], zone, band)
    except utm.OutOfRangeError as error:
        raise MapError(f"a node or the origin cannot be projected: {error}") from error
    return np.column_stack((east, north)) - (0.0 if origin is None else np.array(anchor))
