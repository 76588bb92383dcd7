"""The three cost channels, at one instant."""

from __future__ import annotations

from risk_planner.jit import inline, inner
from risk_planner.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.traffic.lanes import bends, locate
from risk_planner.traffic.layout import EGO, Model

COLLISION, OFF_ROAD, HEADWAY = range(3)
_ROAD_MARGIN = 1.0
"""How far the ego may stray further from a lane that it has not yet reached [m]."""


@inner
def contacts(model: Model, sweep: float) -> tuple[Floats, Floats, Floats]:
    """Return the car that the ego hits, the headway cost, and the car behind that; 0 is nobody.

    As in highway-env, a touch within the next `sweep` seconds counts as a collision.
    """
    setup, ego = model.setup[0], bundle(model.cars[EGO])
    curved = bends(ego)
    wanted = setup.headway * maximum(ego.speed, 0.1)
    hit, leader, nearest = splat(0.0), splat(0.0), wanted
    for j in range(1, setup.cars):
        other = bundle(model.cars[j])
        dx, dy = other.x - ego.x, other.y - ego.y
        bodies = ego.half_length + other.half_length
        span = bodies + ego.half_width + other.half_width + setup.clearance
        span += (abs(ego.speed) + abs(other.speed)) * sweep
        distance = dx * dx + dy * dy
        if anywhere(distance < span * span):
            hit = where(overlap(ego, other, setup.clearance, sweep), j, hit)
        if anywhere(distance < (span + wanted) * (span + wanted)):
            along, across, _, _ = locate(ego, other, curved)
            leads = (along > 0.0) & (abs(across - ego.offset) < ego.half_width + other.half_width)
            leads &= along - bodies < nearest
            leader, nearest = where(leads, j, leader), where(leads, along - bodies, nearest)
    return hit, clip(1.0 - nearest / wanted, 0.0, 1.0), leader


@inline
def overlap(a: Bundle, b: Bundle, clearance: float, sweep: float) -> Mask:
    """Test two moving rectangles for a separating axis."""
    dx, dy = b.x - a.x, b.y - a.y
    mx = (b.speed * b.cos - a.speed * a.cos) * sweep
    my = (b.speed * b.sin - a.speed * a.sin) * sweep
    cos, sin = abs(a.cos * b.cos + a.sin * b.sin), abs(a.cos * b.sin - a.sin * b.cos)
    touch = cos >= 0.0
    for one, other in ((a, b), (b, a)):
        length = one.half_length + other.half_length * cos + other.half_width * sin
        width = one.half_width + other.half_length * sin + other.half_width * cos
        for x, y, extent in ((one.cos, one.sin, length), (-one.sin, one.cos, width)):
            half_move = 0.5 * (mx * x + my * y)
            touch &= abs(dx * x + dy * y + half_move) < extent + clearance + abs(half_move)
    return touch


@inline
def off_road(model: Model) -> Mask:
    """Return whether the ego has run past its lane's end, or is straying from the road.

    Lanes need not meet exactly, so an ego that is closing in on its lane is on the road.
    """
    ego, control = bundle(model.cars[EGO]), bundle(model.control[0])
    offset, half = abs(ego.offset), 0.5 * ego.lane_width
    control.leeway = maximum(half, minimum(control.leeway, offset + _ROAD_MARGIN))
    paved = (where(ego.offset > 0.0, ego.left, ego.right) >= 0.0) | (model.setup[0].track > 0)
    return ((offset > control.leeway) & ~paved) | (ego.station > ego.dead_end)
