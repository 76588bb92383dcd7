"""Autoware's TrafficLightGroupArray as signals. A group's id is its regulatory element's."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from risk_planner.road import Road
from risk_planner.ros.autoware.turns import turn_past
from risk_planner.scene import Light, Signal

# autoware_perception_msgs/TrafficLightElement.
_COLOURS = {1: Light.RED, 2: Light.AMBER, 3: Light.GREEN}
_CIRCLE = 1
_CROSS = 10
_ARROWS = {2: 1, 5: 1, 4: 0, 3: -1, 6: -1}
"""The turn that each arrow permits: 1 for left, 0 for straight on and -1 for right."""
_OFF = 1
_FLASHING = 3

_STRICTEST_FIRST = Light.RED, Light.AMBER, Light.UNKNOWN, Light.GREEN


@dataclass(frozen=True)
class Group:
    id: int
    light: Light
    """For a turn that has no arrow."""
    arrows: Mapping[int, Light]

    def shows(self, turns: Collection[int]) -> Light:
        """With no known turn, a red arrow counts and a green one does not."""
        if turns:
            return _strictest(self.arrows.get(turn, self.light) for turn in turns)
        return _strictest((self.light, *self.arrows.values()))


def _strictest(lights: Iterable[Light]) -> Light:
    return min(lights, key=_STRICTEST_FIRST.index, default=Light.UNKNOWN)


def groups_from_message(message: Any) -> tuple[Group, ...]:
    """A group that is listed twice has the lamps of both entries."""
    groups: dict[int, list[Any]] = {}
    for group in message.traffic_light_groups:
        groups.setdefault(group.traffic_light_group_id, []).extend(group.elements)
    return tuple(_group(*item) for item in groups.items())


def _group(group_id: int, elements: Sequence[Any]) -> Group:
    """A lamp that flashes is unknown."""
    lamps = [
        (lamp.shape, _COLOURS.get(0 if lamp.status == _FLASHING else lamp.color, Light.UNKNOWN))
        for lamp in elements
        if lamp.status != _OFF
    ]
    arrows = {
        turn: _strictest(light for other, light in lamps if _ARROWS.get(other) == turn)
        for turn in {_ARROWS[shape] for shape, _ in lamps if shape in _ARROWS}
    }
    lights = [light for shape, light in lamps if shape in (_CIRCLE, _CROSS)]
    if not lights:  # Green only for other turns is red for this one.
        lights = [Light.RED if light == Light.GREEN else light for _, light in lamps]
    return Group(group_id, _strictest(lights), arrows)


def signals_for(groups: Sequence[Group], road: Road, route: Sequence[int]) -> tuple[Signal, ...]:
    """Return what each group shows to a vehicle on the route."""
    turns = _turns(road, route) if any(group.arrows for group in groups) else {}
    return tuple(Signal(group.id, group.shows(turns.get(group.id, ()))) for group in groups)


def _turns(road: Road, route: Sequence[int]) -> dict[int | None, set[int]]:
    """Return the turns that the route takes past each signal."""
    turns: dict[int | None, set[int]] = {}
    for line in road.stop_lines:
        if line.lane in route and (turn := turn_past(line, road, route)) is not None:
            turns.setdefault(line.signal, set()).add(turn)
    return turns
