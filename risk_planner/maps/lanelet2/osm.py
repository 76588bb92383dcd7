"""The OSM XML that holds a Lanelet2 map, read as a stream so that a large one stays small."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from risk_planner.maps.errors import MapError
from risk_planner.maps.lanelet2.faults import Faults

Tags = dict[str, str]


class Node(NamedTuple):
    """Coordinates as they are written; which pair counts depends on the projection."""

    lat: str
    lon: str
    local_x: str
    local_y: str
    ele: str = ""


@dataclass(frozen=True, slots=True)
class Way:
    id: int
    nodes: tuple[int, ...]
    tags: Tags


@dataclass(frozen=True, slots=True)
class Relation:
    id: int
    members: tuple[tuple[str, str, int], ...]
    """The role, kind and id of each."""
    tags: Tags

    def ways(self, role: str) -> list[int]:
        return self._members(role, "way")

    def relations(self, role: str) -> list[int]:
        return self._members(role, "relation")

    def _members(self, role: str, kind: str) -> list[int]:
        ids = (ref for has, of_kind, ref in self.members if has == role and of_kind in (kind, ""))
        return list(dict.fromkeys(ids))


@dataclass(frozen=True)
class Osm:
    nodes: dict[int, Node] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)


def number(text: str) -> float:
    """Return NaN for what is no number."""
    try:
        return float(text.replace(",", "."))  # Lanelet2 writes with the locale's decimal mark.
    except ValueError:
        return math.nan


def read_osm(path: Path, faults: Faults) -> Osm:
    """Keys, roles, types and the subtypes of relations come in lower case, however typed."""
    reader = _Reader(faults)
    # Editors leave the XML declaration as it was, so it is overruled. Expat still knows UTF-16.
    parser = expat.ParserCreate("UTF-8")
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    try:
        with path.open("rb") as file:
            parser.ParseFile(file)
    except OSError as error:
        raise MapError(f"cannot be read: {error.strerror}") from error
    except expat.ExpatError as error:
        raise MapError(f"is not well-formed XML in UTF-8 or UTF-16: {error}") from error
    return reader.osm


def _keyword(text: str) -> str:
    return sys.intern(text.strip().lower().replace(" ", "_").replace("-", "_"))


class _Reader:
    def __init__(self, faults: Faults) -> None:
        self.osm = Osm()
        self._faults = faults
        self._depth = 0
        self._attributes: Tags = {}
        self._tags: Tags = {}
        self._members: list[tuple[str, str, int]] = []

    def start(self, name: str, attributes: Tags) -> None:
        self._depth += 1
        if self._depth == 1 and name != "osm":
            raise MapError(f"is not a Lanelet2 map: its root element is <{name}>, not <osm>")
        if self._depth == 2:
            self._attributes, self._tags, self._members = attributes, {}, []
        elif name == "tag":
            key, value = _keyword(attributes.get("k", "")), attributes.get("v", "").strip()
            self._tags[key] = _keyword(value) if key in ("type", "location") else sys.intern(value)
        elif name in ("nd", "member") and (ref := self._whole(name, attributes, "ref")) is not None:
            role, kind = _keyword(attributes.get("role", "")), _keyword(attributes.get("type", ""))
            self._members.append((role, kind, ref))

    def end(self, name: str) -> None:
        self._depth -= 1
        if self._depth != 1 or name not in ("node", "way", "relation"):
            return
        attributes, tags = self._attributes, self._tags
        # JOSM keeps what was deleted in the file.
        if attributes.get("action") == "delete":
            return
        if (new_id := self._whole(name, attributes, "id")) is None:
            return
        if new_id in getattr(self.osm, f"{name}s"):
            self._faults.note(f"two {name}s have the id {new_id}; the first is used")
        elif name == "node":
            texts = (attributes.get(key) or tags.get(key, "") for key in Node._fields)
            self.osm.nodes[new_id] = Node(*texts)
        elif name == "way":
            self.osm.ways[new_id] = Way(new_id, tuple(ref for *_, ref in self._members), tags)
        else:
            if "subtype" in tags:
                tags["subtype"] = _keyword(tags["subtype"])
            self.osm.relations[new_id] = Relation(new_id, tuple(self._members), tags)

    def _whole(self, name: str, attributes: Tags, key: str) -> int | None:
        text = attributes.get(key, "")
        try:
            return int(text)
        except ValueError:
            self._faults.note(f"a <{name}> has {key}={text!r}, not a whole number; it is ignored")
            return None
