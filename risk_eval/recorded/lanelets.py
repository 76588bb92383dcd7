"""A CommonRoad lanelet network as a Road."""

from __future__ import annotations

from typing import Any

from risk_planner import Lane, Road
from risk_planner.maps.bounds import mean_width

MOTORWAY_LIMIT = 29.0
"""65 mph [m/s]"""
TOWN_LIMIT = 50 / 3.6
"""[m/s]"""

_MOTORWAY = {"highway", "interstate"}
_NOT_FOR_CARS = {
    *("shoulder", "busLane", "busStop", "bicycleLane", "sidewalk", "crosswalk"),
    *("border", "parking", "restricted", "restricted_area"),
}
_NOT_CROSSED = {"solid", "broad_solid", "solid_solid", "curb"}


def road_of(scenario: Any) -> Road:
    network = scenario.lanelet_network
    lanelets = {
        lanelet.lanelet_id: lanelet
        for lanelet in network.lanelets
        if not _names(lanelet.lanelet_type) & _NOT_FOR_CARS
    }
    signed = {i: _signed_limit(network, lanelet) for i, lanelet in lanelets.items()}
    highest = max(filter(None, signed.values()), default=None)
    return Road(
        tuple(
            _lane(lanelet, lanelets, signed[i] or highest or _usual_limit(scenario, lanelet))
            for i, lanelet in lanelets.items()
        )
    )


def _lane(lanelet: Any, lanelets: dict[int, Any], speed_limit: float) -> Lane:
    left = lanelets.get(lanelet.adj_left) if lanelet.adj_left_same_direction else None
    right = lanelets.get(lanelet.adj_right) if lanelet.adj_right_same_direction else None
    may_go_left = left and lanelet.line_marking_left_vertices.value not in _NOT_CROSSED
    may_go_right = right and lanelet.line_marking_right_vertices.value not in _NOT_CROSSED
    centre = lanelet.center_vertices[:, :2]
    return Lane(
        id=lanelet.lanelet_id,
        centre=centre,
        width=mean_width(lanelet.left_vertices[:, :2], lanelet.right_vertices[:, :2], centre),
        speed_limit=speed_limit,
        successors=tuple(i for i in lanelet.successor if i in lanelets),
        left=lanelet.adj_left if may_go_left else None,
        right=lanelet.adj_right if may_go_right else None,
        # A scenario is cut out of a longer road. A lane really ends only if its neighbour goes on.
        open_end=not any(each and each.successor for each in (lanelet, left, right)),
    )


def _signed_limit(network: Any, lanelet: Any) -> float | None:
    signs = map(network.find_traffic_sign_by_id, lanelet.traffic_signs)
    return min(
        (
            float(element.additional_values[0])
            for sign in filter(None, signs)
            for element in sign.traffic_sign_elements
            if element.traffic_sign_element_id.name in ("MAX_SPEED", "MAX_SPEED_ZONE_START")
            and element.additional_values
        ),
        default=None,
    )


def _usual_limit(scenario: Any, lanelet: Any) -> float:
    on_motorway = (_names(scenario.tags) | _names(lanelet.lanelet_type)) & _MOTORWAY
    return MOTORWAY_LIMIT if on_motorway else TOWN_LIMIT


def _names(members: Any) -> set[str]:
    return {member.value for member in members or ()}
