"""What Lanelet2's tags mean for a car."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from risk_planner.maps.lanelet2.faults import Faults
from risk_planner.maps.lanelet2.osm import Osm, Relation, Tags
from risk_planner.road import StopKind
from risk_planner.scene import MAX_SPEED

KMH = 1 / 3.6
MPH = 0.44704
TURNS = {"left": 1, "straight": 0, "right": -1}
"""`Lane.turn_direction`, by the name that maps give it."""
_UNITS = {
    **dict.fromkeys(("", "km/h", "kmh", "kph", "kmph"), KMH),
    **dict.fromkeys(("mph", "m/h", "mi/h"), MPH),
    **dict.fromkeys(("m/s", "mps"), 1.0),
}
_SPEED = re.compile(r"(?:de274[-_])?\+?(\d+\.?\d*(?:e[-+]?\d+)?)\s*([a-z/]*)")
_SIGNS = {"de274": 30 * KMH, "de274_1": 30 * KMH, "de274_1-20": 20 * KMH, "de310": 50 * KMH}
"""German signs whose code does not end in their limit."""
_STOP_SIGNS = ("stop_sign", "stop", "de206", "usr1-1")
_GIVE_WAY_SIGNS = ("yield_sign", "yield", "give_way", "de205", "usr1-2")
_DRIVABLE = ("road", "highway", "play_street", "exit")
_NOT_DRIVABLE = (
    *("road_shoulder", "emergency_lane", "bus_lane", "bicycle_lane", "rail", "parking"),
    *("crosswalk", "walkway", "shared_walkway", "pedestrian_lane", "stairs"),
)
_YES = ("yes", "true", "1")
_NO = ("no", "false", "0")
_USUAL_LIMITS = {"highway": 130, "play_street": 7, "urban": 50, "nonurban": 100}
"""The speed limit of a lanelet that states none, by its subtype or else its location [km/h]."""


def is_set(value: str) -> bool:
    return value.lower() in _YES


def is_unset(value: str) -> bool:
    return value.lower() in _NO


def subtype(tags: Tags) -> str:
    return tags.get("subtype") or "road"


def unknown_subtype(tags: Tags) -> str | None:
    """Return the subtype of a lanelet that is left out only because that means nothing here."""
    is_known = subtype(tags) in _DRIVABLE + _NOT_DRIVABLE or _names_participants(tags)
    return None if is_known else tags["subtype"]


def is_for_cars(tags: Tags) -> bool:
    """False for shoulders, crosswalks, rails, and bicycle and bus lanes."""
    if is_closed(tags) or subtype(tags) == "road_shoulder":
        return False
    if _names_participants(tags):
        return is_set(_for_cars(tags, "participant") or "no")
    return subtype(tags) in _DRIVABLE


def is_closed(tags: Tags) -> bool:
    return is_set(tags.get("no_drivable_lane", "no"))


def is_two_way(tags: Tags) -> bool:
    return is_unset(_for_cars(tags, "one_way") or "yes")


def may_cross(tags: Tags, leftward: bool) -> bool:
    """Whether a car may cross a line to its left, or right, as the line is drawn."""
    if "lane_change" in tags:
        return is_set(tags["lane_change"])
    if "lane_change:left" in tags or "lane_change:right" in tags:
        return is_set(tags.get("lane_change:left" if leftward else "lane_change:right", "no"))
    dashed_on_our_side = "solid_dashed" if leftward else "dashed_solid"
    is_painted = tags.get("type") in ("line_thin", "line_thick")
    return is_painted and tags.get("subtype", "").lower() in ("dashed", dashed_on_our_side)


def speed_limit(osm: Osm, lanelet: Relation, faults: Faults) -> float:
    """Return the lowest limit of its elements, or its tag's, or what is usual [m/s]."""
    unclear: list[str] = []

    def first_clear(texts: Iterable[str | None]) -> float | None:
        for text in filter(None, texts):
            if speed := _speed(text):
                return speed
            unclear.append(text)
        return None

    location = "nonurban" if lanelet.tags.get("location") == "nonurban" else "urban"
    usual = _USUAL_LIMITS.get(subtype(lanelet.tags), _USUAL_LIMITS[location])
    signed = (first_clear(_speed_signs(osm, rule)) for rule in regulations(osm, lanelet, faults))
    limit = (
        min(filter(None, signed), default=None)
        or first_clear([_for_cars(lanelet.tags, "speed_limit")])
        or usual * KMH
    )
    for text in unclear:
        fault = f"the speed limit {text!r} is not a positive number in km/h, mph or m/s"
        faults.note(f"{fault}; {limit / KMH:.0f} km/h is used", lanelet.id)
    return limit


def turn_direction(lanelet: Relation, faults: Faults) -> int | None:
    text = lanelet.tags.get("turn_direction", "")
    if text and text.lower() not in TURNS:
        fault = f"turn_direction {text!r} is not left, right or straight; the lane's shape decides"
        faults.note(fault, lanelet.id)
    return TURNS.get(text.lower())


def sign_codes(osm: Osm, element: Relation) -> list[str]:
    """Return the codes of the signs that an element refers to, and then its own."""
    signs = (osm.ways[way].tags.get("subtype") for way in element.ways("refers") if way in osm.ways)
    return list(filter(None, (*signs, element.tags.get("sign_type"))))


def is_speed_sign(code: str) -> bool:
    """A bare number may be the code of any sign."""
    return not code.isdigit() and _speed(code) is not None


def sign_kind(code: str) -> StopKind | None:
    if code.lower() in _STOP_SIGNS:
        return StopKind.STOP
    return StopKind.GIVE_WAY if code.lower() in _GIVE_WAY_SIGNS else None


def gives_way(osm: Osm) -> set[tuple[int, int]]:
    """Return each pair of lanelets of which the first yields to the second."""
    return {
        (minor, major)
        for element in osm.relations.values()
        if element.tags.get("subtype") == "right_of_way"
        for minor in element.relations("yield")
        for major in element.relations("right_of_way")
    }


def is_element(relation: Relation) -> bool:
    """Lanelet2 lets a regulatory element do without a type."""
    return relation.tags.get("type", "regulatory_element") == "regulatory_element"


def regulations(osm: Osm, lanelet: Relation, faults: Faults) -> Iterator[Relation]:
    for element in lanelet.relations("regulatory_element"):
        if element in osm.relations:
            yield osm.relations[element]
        else:
            faults.note(f"the regulatory element {element} is missing; it is ignored", lanelet.id)


def _speed_signs(osm: Osm, element: Relation) -> list[str]:
    if element.tags.get("subtype") == "traffic_sign":
        return list(filter(is_speed_sign, sign_codes(osm, element)))
    return sign_codes(osm, element) if element.tags.get("subtype") == "speed_limit" else []


def _names_participants(tags: Tags) -> bool:
    return any(key.startswith("participant:") for key in tags)


def _for_cars(tags: Tags, key: str) -> str | None:
    """Return the most specific value of a tag that can be set for each kind of road user."""
    return tags.get(f"{key}:vehicle:car") or tags.get(f"{key}:vehicle") or tags.get(key)


def _speed(text: str) -> float | None:
    text = text.lower().replace(",", ".")
    if text in _SIGNS:
        return _SIGNS[text]
    match = _SPEED.fullmatch(text)
    if not match or match[2] not in _UNITS:
        return None
    speed = float(match[1]) * _UNITS[match[2]]
    return speed if 0 < speed <= MAX_SPEED else None
