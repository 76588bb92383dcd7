"""Frenet coordinates on circular arcs: where a car is on its lane, and what lies ahead.

The odd coefficients are those of polynomial and Pade approximations.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    clip,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from risk_planner.world.records import FAR

_SIGHT = 150.0
"""A bend matters only within this distance along a lane [m]."""
_MAX_HALF_TURN = 1.5
"""`along_circle` turns by at most twice this, since `rotate` holds only so far [rad]."""
_MIN_AHEAD = 0.15
"""A point counts as on a bend until it is this share of the radius short of a quarter circle."""


@inline
def rotate(cos: Floats, sin: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """Turn a unit vector by an angle of up to about a right angle."""
    square = angle * angle
    c = 1.0 - square * (0.49967 - square * 0.0388)
    s = angle * (1.0 - square * (0.16605 - square * 0.00761))
    return cos * c - sin * s, sin * c + cos * s


@inline
def along_circle(
    x: Floats, y: Floats, cos: Floats, sin: Floats, curvature: Floats, distance: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the pose after driving a distance at a constant curvature."""
    half_turn = clip(0.5 * curvature * distance, -_MAX_HALF_TURN, _MAX_HALF_TURN)
    chord = distance * (1.0 - half_turn * half_turn * 0.16)
    chord_cos, chord_sin = rotate(cos, sin, half_turn)
    cos, sin = rotate(chord_cos, chord_sin, half_turn)
    return x + chord * chord_cos, y + chord * chord_sin, cos, sin


@inner
def pose_ahead(car: Bundle, distance: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the pose on the car's own route, a distance further on."""
    onward = car.next_x, car.next_y, car.next_cos, car.next_sin, car.next_curvature
    return _pose_by(car, onward, car.next_length, car.later_curvature, distance)


@inline
def pose_by_branch(
    car: Bundle, branch: Bundle, distance: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the pose a distance further on, if the car takes this branch."""
    return _pose_by(car, branch_arc(branch), branch.arc_length, branch.later_curvature, distance)


@inline
def _pose_by(
    car: Bundle, onward: tuple[Floats, ...], length: Floats, later: Floats, distance: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Follow the car's arc, then the onward one for its length, and then a `later` curvature."""
    station = car.station + distance
    past = station > car.arc_length
    on_next = minimum(station - car.arc_length, length)
    x, y, cos, sin = along_circle(
        where(past, onward[0], car.arc_x),
        where(past, onward[1], car.arc_y),
        where(past, onward[2], car.arc_cos),
        where(past, onward[3], car.arc_sin),
        where(past, onward[4], car.curvature),
        where(past, on_next, station),
    )
    beyond = station - car.arc_length - on_next
    if anywhere(beyond > 0.0):
        return along_circle(x, y, cos, sin, later, beyond)
    return x, y, cos, sin


@inline
def bends(car: Bundle) -> Mask:
    """Return where the car's lane is not one straight line as far as it sees."""
    return (car.curvature != 0.0) | (car.arc_length - car.station < _SIGHT)


@inline
def locate(car: Bundle, other: Bundle, curved: Mask) -> tuple[Floats, Floats, Floats, Floats]:
    """Return how far ahead on the car's lane the other is, how far left, and the lane's heading."""
    dx, dy = other.x - car.x, other.y - car.y
    along = dx * car.lane_cos + dy * car.lane_sin
    across = dy * car.lane_cos - dx * car.lane_sin + car.offset
    cos, sin = car.lane_cos, car.lane_sin
    if not anywhere(curved):
        return along, across, cos, sin

    dx, dy = other.x - car.next_x, other.y - car.next_y
    next_along = dx * car.next_cos + dy * car.next_sin
    past = curved & (next_along > 0.0) & (along > 0.0)
    along = where(past, next_along, along)
    across = where(past, dy * car.next_cos - dx * car.next_sin, across)
    cos, sin = where(past, car.next_cos, cos), where(past, car.next_sin, sin)
    curvature = where(past, car.next_curvature, car.curvature)
    u, w = curvature * along, 1.0 - curvature * across
    across -= 0.5 * curvature * (along * along + across * across)
    along = along * (1.0 + 0.25 * minimum(u * u, 1.0))
    along += where(past, car.arc_length - car.station, 0.0)
    # Past a quarter of a circle, "ahead" loses its meaning.
    return along, where(w > _MIN_AHEAD, across, FAR), cos * w - sin * u, sin * w + cos * u


@inline
def on_circle(
    arc: tuple[Floats, ...], x: Floats, y: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a point's station, offset and lane heading on an arc: x, y, cos, sin, curvature."""
    arc_x, arc_y, cos, sin, curvature = arc
    along = (x - arc_x) * cos + (y - arc_y) * sin
    across = (y - arc_y) * cos - (x - arc_x) * sin
    if not anywhere(curvature != 0.0):
        return along, across, cos, sin
    u, w = curvature * along, 1.0 - curvature * across
    radius = maximum(sqrt(u * u + w * w), 1e-3)
    half = along / maximum(radius + w, 0.1 * abs(u) + 1e-6)  # tan(turn / 2) / curvature
    t = minimum(half * half * curvature * curvature, 9.0)
    stretch = (105.0 + 55.0 * t) / (105.0 + t * (90.0 + 9.0 * t))  # Pade: atan(x) / x
    offset = (2.0 * across - curvature * (along * along + across * across)) / (1.0 + radius)
    return 2.0 * half * stretch, offset, (cos * w - sin * u) / radius, (sin * w + cos * u) / radius


@inline
def own_arc(car: Bundle) -> tuple[Floats, ...]:
    return car.arc_x, car.arc_y, car.arc_cos, car.arc_sin, car.curvature


@inline
def nearest_arc(car: Bundle) -> tuple[Floats, ...]:
    return car.near_x, car.near_y, car.near_cos, car.near_sin, car.near_curvature


@inline
def branch_arc(branch: Bundle) -> tuple[Floats, ...]:
    return branch.x, branch.y, branch.cos, branch.sin, branch.curvature


@inline
def project(car: Bundle) -> None:
    car.station, car.offset, car.lane_cos, car.lane_sin = on_circle(own_arc(car), car.x, car.y)


@inline
def misfit(car: Bundle, place: tuple[Floats, ...], length: Floats) -> Floats:
    """Return a car's distance from an arc: metres off it, plus radians."""
    station, offset, cos, sin = place
    square = (car.cos - cos) * (car.cos - cos) + (car.sin - sin) * (car.sin - sin)
    angle = sqrt(square) * (1.0 + square * (0.0417 + 0.008 * square))
    return abs(offset) + maximum(maximum(station - length, -station), 0.0) + angle


@inline
def lateral_speed(body: Bundle, lane: Bundle) -> Floats:
    """Return how fast a car moves left across a lane. Its body points outwards in a bend."""
    slope = body.sin * lane.lane_cos - body.cos * lane.lane_sin
    return body.speed * (slope + lane.curvature * body.half_length)


@inline
def evident_lateral_speed(body: Bundle, lane: Bundle) -> Floats:
    """Return as much of that as holds, however little an observed body points outwards."""
    whole = lateral_speed(body, lane)
    without_bend = whole - body.speed * lane.curvature * body.half_length
    return clip(splat(0.0), minimum(without_bend, whole), maximum(without_bend, whole))
