"""Listing rare events at the root, by their place along the ego's path."""

from __future__ import annotations

from typing import Any, NamedTuple

from risk_planner.core.jit import inline
from risk_planner.world.records import EGO
from risk_planner.world.state import Root

WINDOW = 3.0
"""An event begins within this time [s]. A later one finds the fallback all but done."""
SAME_WAY, MOVING = 0.7, 1.0
"""The cosine above which a car runs along the path, and the speed above which it drives [m/s]."""
_REACH_TIME, _LEAST_REACH = 4.0, 10.0
"""It concerns the ego within what that drives in this time [s], and this much further [m]."""


class Place(NamedTuple):
    """Of an object, from the ego's path."""

    ahead: float
    """Of the ego, from centre to centre."""
    across: float
    cos: float
    sin: float


@inline
def place_of(root: Root, origin: Any) -> Place:
    point = root.path[int(origin.point)]
    dx, dy = origin.x - point.x, origin.y - point.y
    return Place(
        float(origin.point - root.setup[0].point + dx * point.cos + dy * point.sin),
        float(dy * point.cos - dx * point.sin),
        float(origin.cos * point.cos + origin.sin * point.sin),
        float(origin.sin * point.cos - origin.cos * point.sin),
    )


@inline
def reach_of(root: Root) -> float:
    return _LEAST_REACH + _REACH_TIME * max(root.origins[EGO].speed, 0.0)


@inline
def is_within_reach(root: Root, ahead: float) -> bool:
    return ahead < reach_of(root)


@inline
def add_event(root: Root, kind: int, index: int, chance: float, window: float) -> Any:
    """Return a new EVENT, with its chance in `cumulative`. The table has room for all."""
    setup = root.setup[0]
    event = root.events[setup.events]
    setup.events += 1
    event.kind, event.object, event.cumulative, event.window = kind, index, chance, window
    return event
