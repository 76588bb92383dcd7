"""What Lanelet2's tags mean for a car."""

from __future__ import annotations

import re
from collections.abc import Iterator

from risk_planner.maps.errors import MapError
from risk_planner.maps.osm import Osm, Relation, Tags

KMH = 1 / 3.6
MPH = 0.44704
_UNITS = {"": KMH, "km/h": KMH, "kmh": KMH, "kph": KMH, "mph": MPH, "m/s": 1.0, "mps": 1.0}
_SPEED = re.compile(r"(?:de274[-_])?(\d+\.?\d*)\s*([a-z/]*)")
_SIGNS = {"de274": 30 * KMH, "de274_1": 30 * KMH, "de274_1-20": 20 * KMH, "de310": 50 * KMH}
"""German signs whose code does not end in their limit."""
_DRIVABLE = ("road", "highway", "play_street", "exit")
_YES = ("yes", "true", "1")


def is_for_cars(tags: Tags) -> bool:
    """False for shoulders, crosswalks, rails, and bicycle and bus lanes."""
    if any(key.startswith("participant:") for key in tags):
        return _is_set(_for_cars(tags, "participant") or "no")
    return tags.get("subtype", "road") in _DRIVABLE


def is_two_way(tags: Tags) -> bool:
    return not _is_set(_for_cars(tags, "one_way") or "yes")


def may_cross(tags: Tags, leftward: bool) -> bool:
    """Whether a car may cross a line to its left, or right, as the line is drawn."""
    if "lane_change" in tags:
        return _is_set(tags["lane_change"])
    if "lane_change:left" in tags or "lane_change:right" in tags:
        return _is_set(tags.get("lane_change:left" if leftward else "lane_change:right", "no"))
    dashed_on_our_side = "solid_dashed" if leftward else "dashed_solid"
    is_painted = tags.get("type") in ("line_thin", "line_thick")
    return is_painted and tags.get("subtype") in ("dashed", dashed_on_our_side)


def speed_limit(osm: Osm, lanelet: Relation) -> float:
    """Return the limit on a sign, else in the lanelet's tag, else usual for its kind [m/s]."""
    for element in _regulations(osm, lanelet, "speed_limit"):
        signs = [osm.ways[way].tags for way in element.members.get("refers", ()) if way in osm.ways]
        if text := element.tags.get("sign_type") or (signs[0].get("subtype") if signs else None):
            return _speed(text)
    if text := _for_cars(lanelet.tags, "speed_limit"):
        return _speed(text)
    in_town = lanelet.tags.get("location", "urban") != "nonurban"
    usual = {"highway": 130, "play_street": 7}
    return usual.get(lanelet.tags.get("subtype", ""), 50 if in_town else 100) * KMH


def gives_way(osm: Osm) -> set[tuple[int, int]]:
    """Return each pair of lanelets of which the first yields to the second."""
    return {
        (minor, major)
        for element in osm.relations.values()
        if element.tags.get("subtype") == "right_of_way"
        for minor in element.members.get("yield", ())
        for major in element.members.get("right_of_way", ())
    }


def _regulations(osm: Osm, lanelet: Relation, subtype: str) -> Iterator[Relation]:
    for element in lanelet.members.get("regulatory_element", ()):
        if element not in osm.relations:
            raise MapError(f"its regulatory element {element} is missing")
        if osm.relations[element].tags.get("subtype") == subtype:
            yield osm.relations[element]


def _for_cars(tags: Tags, key: str) -> str | None:
    """Return the most specific value of a tag that can be set for each kind of road user."""
    return tags.get(f"{key}:vehicle:car") or tags.get(f"{key}:vehicle") or tags.get(key)


def _is_set(value: str) -> bool:
    return value.lower() in _YES


def _speed(text: str) -> float:
    if text in _SIGNS:
        return _SIGNS[text]
    match = _SPEED.fullmatch(text.lower())
    if not match or match[2] not in _UNITS:
        raise MapError(f"the speed limit {text!r} is not a number in km/h, mph or m/s")
    return float(match[1]) * _UNITS[match[2]]
