"""The rules of a Lanelet2 map that the planner does not obey, each named for a warning."""

from __future__ import annotations

import re
from collections.abc import Iterator

from risk_planner.maps.lanelet2 import rules
from risk_planner.maps.lanelet2.faults import Faults
from risk_planner.maps.lanelet2.osm import Osm, Relation

ELEMENT = "regulatory element"

_ROLES = {
    "traffic_light": {"refers", "ref_line", "light_bulbs"},
    "virtual_traffic_light": {"refers", "ref_line", "start_line", "end_line"},
    "traffic_sign": {"refers", "ref_line"},
    "speed_limit": {"refers"},
    "right_of_way": {"refers", "ref_line", "yield", "right_of_way"},
    "all_way_stop": {"refers", "ref_line", "yield"},
    "road_marking": {"refers"},
    "crosswalk": {"refers", "ref_line", "crosswalk_polygon"},
    "speed_bump": {"refers"},
}
"""The elements that are read, and the roles of their members that are understood."""
_NEED_A_LANELET = ("traffic_light", "traffic_sign", "speed_limit", "road_marking")
_CONSEQUENCES = {
    "detection_area": "the ego does not wait at its line for what is in the area",
    "no_stopping_area": "the ego may come to stand in it",
    "no_parking_area": "the ego stops at a goal in it",
    "bus_stop_area": "the ego stops at its goal, wherever that is",
}
_DRAWN_RULES = (
    *("traffic_light", "traffic_sign", "stop_line", "speed_bump", "bump", "keepout"),
    *_CONSEQUENCES,
)
"""Types of way that stand for a rule."""
_PRIORITY_SIGNS = ("de301", "de306")
"""A `right_of_way` element says all that these do."""
_RULE_KEY = re.compile(r"speed|limit|^m(ax|in)|^no_|one.?way|_change|overtak|access|turn|dynamic")
_READ_KEY = re.compile(
    r"(speed_limit(_mandatory)?|one_way)(:(vehicle|bicycle|pedestrian).*)?"
    r"|turn_direction|no_drivable_lane"
)
_YES_OR_NO_KEY = re.compile(r"(one_way|participant|no_drivable_lane)(:.*)?")


def note_unsupported(osm: Osm, faults: Faults) -> None:
    lanelets: dict[int, list[Relation]] = {}
    for lanelet in osm.relations.values():
        for element in lanelet.relations("regulatory_element"):
            lanelets.setdefault(element, []).append(lanelet)
    for _, relation in sorted(osm.relations.items()):
        kind = relation.tags.get("type")
        if (rules.is_element(relation) and not relation.ways("left")) or relation.id in lanelets:
            for fault in _of_element(osm, relation, lanelets.get(relation.id, [])):
                faults.note(fault, relation.id, ELEMENT)
        elif kind == "lanelet" and rules.is_for_cars(relation.tags):
            for fault in _of_lanelet(relation):
                faults.note(fault, relation.id)
        elif relation.tags.get("subtype") == "keepout":
            faults.note("keepout is not obeyed", relation.id, "area")
    members = {
        ref for owner in osm.relations.values() for _, of, ref in owner.members if of in ("way", "")
    }
    for way in osm.ways.values():
        if (kind := way.tags.get("type")) in _DRAWN_RULES and way.id not in members:
            faults.note(f"a {kind} that is in no {ELEMENT} is not obeyed", way.id, "way")


def _of_element(osm: Osm, element: Relation, lanelets: list[Relation]) -> Iterator[str]:
    subtype = element.tags.get("subtype", "")
    if subtype in _CONSEQUENCES:
        yield f"{subtype} is not obeyed; {_CONSEQUENCES[subtype]}"
    elif subtype not in _ROLES:
        yield f"the subtype {subtype!r} is not understood, and is not obeyed"
    elif subtype in _NEED_A_LANELET and not lanelets:
        yield f"a {subtype} that no lanelet lists is not obeyed"
    elif subtype in _NEED_A_LANELET and not any(
        rules.is_for_cars(lanelet.tags) for lanelet in lanelets
    ):
        if any(rules.subtype(lanelet.tags) == "crosswalk" for lanelet in lanelets):
            yield f"a crosswalk's own {subtype} is not read; people on it always go first"
    else:
        yield from _of_read_element(osm, element, subtype)


def _of_read_element(osm: Osm, element: Relation, subtype: str) -> Iterator[str]:
    for role in sorted({role for role, *_ in element.members} - _ROLES[subtype]):
        yield f"the member {role!r} of a {subtype} is not read"
    if rules.is_set(element.tags.get("dynamic", "no")):
        yield f"the condition of a dynamic {subtype} is not read; it holds at all times"
    if subtype == "virtual_traffic_light":
        yield (
            "a virtual_traffic_light's permission is neither asked for nor heard; its ref_line, "
            "if it has one, obeys the signal that has the element's id"
        )
    codes = rules.sign_codes(osm, element)
    if subtype in ("traffic_sign", "speed_limit") and not codes:
        yield f"a {subtype} that names no sign is not obeyed"
    for code in codes if subtype in ("traffic_sign", "right_of_way") else ():
        is_limit = subtype == "traffic_sign" and rules.is_speed_sign(code)
        is_stated = subtype == "right_of_way" and code.lower() in _PRIORITY_SIGNS
        if rules.sign_kind(code) is None and not (is_limit or is_stated):
            yield f"the sign {code!r} is not understood, and is not obeyed"


def _of_lanelet(lanelet: Relation) -> Iterator[str]:
    for key, value in lanelet.tags.items():
        if _YES_OR_NO_KEY.fullmatch(key) and not (rules.is_set(value) or rules.is_unset(value)):
            yield f"{key}={value!r} is neither yes nor no, and is ignored"
        elif _RULE_KEY.search(key) and not _READ_KEY.fullmatch(key):
            yield f"the tag {key!r} is not obeyed"
    known = {"left", "right", "centerline", "regulatory_element"}
    for role in sorted({role for role, *_ in lanelet.members} - known):
        yield f"the member {role!r} is not read"
