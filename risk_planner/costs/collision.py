"""The three cost channels, at one instant."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    gather,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.world.frenet import bends, locate, nearest_arc, on_circle
from risk_planner.world.state import EGO, FAR, Model

COLLISION, OFF_ROAD, HEADWAY = range(3)
_ROAD_MARGIN = 1.0
"""How far the ego may stray further from a lane that it has not yet reached [m]."""
_REVERSING_BERTH = 0.12
"""A reversing car's steering is unstable, so it gets this much more room for each m/s [s]."""
_GAP_MARGIN = 0.15
"""For the error in the ego's own path over one step [m]."""


@inner
def collision(model: Model, sweep: float) -> Floats:
    """Return the car that the ego hits, or 0. As in highway-env, a touch within `sweep` counts."""
    setup, ego, hit = model.setup[0], bundle(model.cars[EGO]), splat(0.0)
    for j in range(1, setup.cars):
        other = bundle(model.cars[j])
        dx, dy = other.x - ego.x, other.y - ego.y
        span = ego.half_length + other.half_length + ego.half_width + other.half_width
        clearance = setup.clearance + _REVERSING_BERTH * maximum(-other.speed, 0.0)
        span += clearance + (abs(ego.speed) + abs(other.speed)) * sweep
        if anywhere(dx * dx + dy * dy < span * span):
            hit = where(overlap(ego, other, clearance, sweep), j, hit)
    return hit


@inner
def tailgating(model: Model) -> tuple[Floats, Floats]:
    """Return the headway cost, and the car behind that, or 0."""
    setup, ego = model.setup[0], bundle(model.cars[EGO])
    curved, wanted = bends(ego), setup.headway * maximum(ego.speed, 0.1)
    leader, nearest = splat(0.0), wanted
    for j in range(1, setup.cars):
        other = bundle(model.cars[j])
        dx, dy = other.x - ego.x, other.y - ego.y
        bodies, widths = ego.half_length + other.half_length, ego.half_width + other.half_width
        span = bodies + widths + wanted
        if anywhere(dx * dx + dy * dy < span * span):
            along, across, _, _ = locate(ego, other, curved)
            leads = (along > 0.0) & (abs(across - ego.offset) < widths) & (along - bodies < nearest)
            leader, nearest = where(leads, j, leader), where(leads, along - bodies, nearest)
    return clip(1.0 - nearest / wanted, 0.0, 1.0), leader


@inline
def overlap(a: Bundle, b: Bundle, clearance: Floats, sweep: float) -> Mask:
    """Return whether two moving rectangles come within `clearance` in the next `sweep` seconds."""
    return separation(a, b, 0.5 * sweep, 0.5 * sweep) < clearance


@inline
def separation(a: Bundle, b: Bundle, time: float, leeway: float) -> Floats:
    """Return the widest gap on any axis of two moving rectangles, within `leeway` of a time."""
    vx, vy = b.speed * b.cos - a.speed * a.cos, b.speed * b.sin - a.speed * a.sin
    dx, dy = b.x - a.x + vx * time, b.y - a.y + vy * time
    cos, sin = abs(a.cos * b.cos + a.sin * b.sin), abs(a.cos * b.sin - a.sin * b.cos)
    widest = splat(-FAR)
    for one, other in ((a, b), (b, a)):
        length = one.half_length + other.half_length * cos + other.half_width * sin
        width = one.half_width + other.half_length * sin + other.half_width * cos
        for x, y, extent in ((one.cos, one.sin, length), (-one.sin, one.cos, width)):
            gap = abs(dx * x + dy * y) - extent - abs(vx * x + vy * y) * leeway
            widest = maximum(widest, gap)
    return widest


@inline
def between_lanes(model: Model) -> Mask:
    """Return whether the ego is in a gap of a junction: beside the lane that it is nearest."""
    ego, arcs = bundle(model.cars[EGO]), model.arcs
    offset = on_circle(nearest_arc(ego), ego.x, ego.y)[1]
    beside = where(offset > 0.0, gather(arcs.left, ego.near_arc), gather(arcs.right, ego.near_arc))
    edge = 0.5 * gather(arcs.width, ego.near_arc) - _GAP_MARGIN
    return (abs(offset) > edge) & (beside < 0.0) & (ego.speed > 2.0)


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
