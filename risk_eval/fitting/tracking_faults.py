"""Telling a collision in a recording from a fault of its tracking.

Recorded outlines touch far more often than cars do, because a tracker misjudges a size, reports one
car twice, or jumps from one car to another.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from risk_planner import Scene, Vehicle
from sim_bridge.geometry import gap, radius

# These are set by judgement.
_JUMP = 1.5
"""A report that is further than this from where its velocity was taking it has jumped [m]."""
_IMPACT_SPEED = 1.0
"""Outlines that close more slowly than this have only been drawn too large [m/s]."""
_AFTERMATH = 0.9
"""Cars that collide lose most of their relative speed, or their tracks, in this time [s]."""
_KEPT_SHARE = 0.8
"""Outlines that overlap, and keep this share of their relative speed, pass through each other."""


def has_tracking_fault(scenes: Sequence[Scene], clearance: float) -> bool:
    """Return whether the first thing to come within `clearance` of the ego was no collision."""
    for now, scene in enumerate(scenes):
        for other in scene.vehicles:
            if _touches(scene, other, clearance):
                return not _is_collision(scenes, now, other)
    return False


def _touches(scene: Scene, other: Vehicle, clearance: float) -> bool:
    ego = scene.ego
    is_near = math.hypot(other.x - ego.x, other.y - ego.y) < radius(ego) + radius(other) + clearance
    return is_near and gap(ego, other) < clearance


def _is_collision(scenes: Sequence[Scene], now: int, other: Vehicle) -> bool:
    track = [(it, each) for it in scenes for each in it.vehicles if each.id == other.id]
    before = [pair for pair in track if pair[0].time <= scenes[now].time]
    if len(before) < 2 or any(_jumps(*one, *two) for one, two in itertools.pairwise(before)):
        return False
    (earlier, then), (scene, _) = before[-2:]
    closing = (gap(earlier.ego, then) - gap(scene.ego, other)) / (scene.time - earlier.time)
    if closing < _IMPACT_SPEED and gap(scene.ego, other) > 0:
        return False
    later = [pair for pair in track if pair[0].time >= scene.time + _AFTERMATH]
    kept = _KEPT_SHARE * _relative_speed(scene, other)
    return _relative_speed(scene, other) > _IMPACT_SPEED and not (
        later and _relative_speed(*later[0]) > kept
    )


def _jumps(earlier: Scene, then: Vehicle, scene: Scene, other: Vehicle) -> bool:
    half = 0.5 * (scene.time - earlier.time)
    expected = then.x + (then.vx + other.vx) * half, then.y + (then.vy + other.vy) * half
    return math.dist(expected, (other.x, other.y)) > _JUMP


def _relative_speed(scene: Scene, other: Vehicle) -> float:
    ego = scene.ego
    velocity = ego.speed * math.cos(ego.heading), ego.speed * math.sin(ego.heading)
    return math.dist(velocity, (other.vx, other.vy))
