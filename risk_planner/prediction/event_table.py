"""Listing rare events at the root, by their place along the ego's path."""

from __future__ import annotations

from typing import Any, NamedTuple

from risk_planner.core.jit import inline
from risk_planner.world.records import EGO
from risk_planner.world.state import Root

WINDOW = 3.0
"""An event begins within this time [s]. A later one finds the fallback all but done."""
SAME_WAY = 0.7
"""A car runs along the path if the cosine between the two is above this."""
MOVING = 1.0
"""A vehicle is being driven if it is faster than this [m/s]."""
_REACH_TIME = 4.0
"""An event concerns the ego within the distance that it drives in this time [s]."""
_REACH_MARGIN = 10.0
"""That distance is lengthened by this much [m]."""


class Place(NamedTuple):
    """Of an object, from the ego's path."""

    ahead: float
    """Of the ego, from centre to centre."""
    across: float
    cos: float
    sin: float


@inline
def place_of(root: Root, initial: Any) -> Place:
    point = root.path[int(initial.point)]
    dx, dy = initial.x - point.x, initial.y - point.y
    return Place(
        float(initial.point - root.setup[0].point + dx * point.cos + dy * point.sin),
        float(dy * point.cos - dx * point.sin),
        float(initial.cos * point.cos + initial.sin * point.sin),
        float(initial.sin * point.cos - initial.cos * point.sin),
    )


@inline
def reach_of(root: Root) -> float:
    return _REACH_MARGIN + _REACH_TIME * max(root.initial_states[EGO].speed, 0.0)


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
