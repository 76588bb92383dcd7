"""CARLA's traffic lights as signals.

Their ids are those of actors, which no map knows. So a light is matched to a signal by its trigger
volume, which lies on the lanes before the stop line.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import shapely

from risk_planner.road import Road
from risk_planner.ros.messages.geometry import pose_from_message, rotate
from risk_planner.scene import Light, Signal

_LIGHTS = {0: Light.RED, 1: Light.AMBER, 2: Light.GREEN}
_APPROACH = 15.0
"""How far before a stop line its trigger volume is sought [m]."""
_BEYOND = 2.0
"""How far past the line it is sought [m]."""
_REACH = 1.0
"""How far from that stretch's centre line the volume may be [m]."""


def states_from_message(message: Any) -> dict[int, Light]:
    return {light.id: _LIGHTS.get(light.state, Light.UNKNOWN) for light in message.traffic_lights}


def triggers_from_message(message: Any) -> dict[int, shapely.Geometry]:
    """Return the outline of each light's trigger volume."""
    triggers = {}
    for item in message.traffic_lights:
        x, y, heading = pose_from_message(item.transform)
        centre, size = item.trigger_volume.center, item.trigger_volume.size
        if not math.isfinite(x + y + heading + centre.x + centre.y + size.x + size.y):
            raise ValueError(f"light {item.id} has a non-finite pose or trigger volume")
        corners = (
            rotate(centre.x + along * size.x, centre.y + across * size.y, heading)
            for along in (-0.5, 0.5)
            for across in (-0.5, 0.5)
        )
        triggers[item.id] = shapely.MultiPoint([(x + a, y + b) for a, b in corners]).convex_hull
    return triggers


def match(road: Road, triggers: Mapping[int, shapely.Geometry]) -> dict[int, int]:
    """Return the light of each signal that has one: that whose volume is nearest its line."""
    ids, tree = list(triggers), shapely.STRtree(list(triggers.values()))
    candidates = []
    for line in road.stop_lines:
        if line.signal is None:
            continue
        x, y, heading = road.lane(line.lane).pose_at(line.station)
        ends = (rotate(distance, 0.0, heading) for distance in (-_APPROACH, _BEYOND))
        approach = shapely.LineString([(x + dx, y + dy) for dx, dy in ends])
        for light in (ids[row] for row in tree.query(approach.buffer(_REACH), "intersects")):
            candidates.append((triggers[light].distance(shapely.Point(x, y)), line.signal, light))
    return {signal: light for _, signal, light in sorted(candidates, reverse=True)}


def signals_for(states: Mapping[int, Light], matches: Mapping[int, int]) -> tuple[Signal, ...]:
    return tuple(
        Signal(signal, states.get(light, Light.UNKNOWN))
        for signal, light in sorted(matches.items())
    )
