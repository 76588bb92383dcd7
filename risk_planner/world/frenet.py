"""Cars in the frames of their lanes: where they are, what lies ahead, and moving on."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    floor,
    gather,
    maximum,
    minimum,
    splat,
    sqrt,
    uniform,
    where,
)
from risk_planner.world.state import BRANCHES, EGO, FAR, Model

SIGHT = 150.0
"""How far along a lane a bend can matter [m]."""
MOST_HANDOVERS = 64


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
    half_turn = minimum(maximum(0.5 * curvature * distance, -1.5), 1.5)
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
    onward = branch.x, branch.y, branch.cos, branch.sin, branch.curvature
    return _pose_by(car, onward, branch.arc_length, branch.later_curvature, distance)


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
def _curvature_after(model: Model, arc: Floats) -> Floats:
    later = gather(model.successors, gather(model.arcs.first_successor, arc))
    return gather(model.arcs.curvature, later)


@inline
def bends(car: Bundle) -> bool:
    """Return whether, in any world, the car's lane is not one straight line as far as it sees."""
    return anywhere((car.curvature != 0.0) | (car.arc_length - car.station < SIGHT))


@inline
def locate(car: Bundle, other: Bundle, curved: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """Return how far ahead on the car's lane the other is, how far left, and the lane's heading."""
    dx, dy = other.x - car.x, other.y - car.y
    along = dx * car.lane_cos + dy * car.lane_sin
    across = dy * car.lane_cos - dx * car.lane_sin + car.offset
    cos, sin = car.lane_cos, car.lane_sin
    if not curved:
        return along, across, cos, sin

    dx, dy = other.x - car.next_x, other.y - car.next_y
    next_along = dx * car.next_cos + dy * car.next_sin
    past = (next_along > 0.0) & (along > 0.0)
    along = where(past, next_along, along)
    across = where(past, dy * car.next_cos - dx * car.next_sin, across)
    cos, sin = where(past, car.next_cos, cos), where(past, car.next_sin, sin)
    curvature = where(past, car.next_curvature, car.curvature)
    u, w = curvature * along, 1.0 - curvature * across
    across -= 0.5 * curvature * (along * along + across * across)
    along = along * (1.0 + 0.25 * minimum(u * u, 1.0))
    along += where(past, car.arc_length - car.station, 0.0)
    # Past a quarter of a circle, "ahead" loses its meaning.
    return along, where(w > 0.15, across, FAR), cos * w - sin * u, sin * w + cos * u


@inline
def follow_lane(model: Model, index: int) -> None:
    """Bring the car's lane coordinates up to date, passing on to later arcs as needed."""
    car = bundle(model.cars[index])
    _project(car)
    if anywhere(car.station > car.handover):
        _hand_over(model, index)


@inner
def _hand_over(model: Model, index: int) -> None:
    car = bundle(model.cars[index])
    for _ in range(MOST_HANDOVERS):
        past = car.station > car.handover
        if not anywhere(past):
            break
        enter(model, index, past, car.next, splat(-1.0))


@inner
def steer_for(model: Model, index: int, mask: Mask, arc: Floats) -> None:
    """In the masked worlds, make the car steer for this arc, or the later one abreast of it."""
    enter(model, index, mask, arc, splat(-1.0))
    _hand_over(model, index)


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
def arc_at(model: Model, arc: Floats) -> tuple[Floats, ...]:
    arcs = model.arcs
    x, y, curvature = gather(arcs.x, arc), gather(arcs.y, arc), gather(arcs.curvature, arc)
    return x, y, gather(arcs.cos, arc), gather(arcs.sin, arc), curvature


@inline
def _project(car: Bundle) -> None:
    car.station, car.offset, car.lane_cos, car.lane_sin = on_circle(own_arc(car), car.x, car.y)


@inner
def _note_branches(model: Model, index: int) -> None:
    arcs, car = model.arcs, bundle(model.cars[index])
    arc = car.arc
    first, count = gather(arcs.first_successor, arc), gather(arcs.branches, arc)
    for i in range(BRANCHES):
        branch, length = bundle(model.branches[index, i]), splat(-FAR)
        if anywhere(count > i):
            other = gather(model.successors, first + i)
            branch.x, branch.y, branch.cos, branch.sin, branch.curvature = arc_at(model, other)
            branch.arc_length = gather(arcs.length, other)
            branch.later_curvature = _curvature_after(model, other)
            length = where((count > i) & (other != arc), gather(arcs.lane_length, other), -FAR)
        branch.length = length


@inner
def enter(model: Model, index: int, mask: Mask, wanted: Floats, then: Floats) -> None:
    """Copy an arc into the car, and the next: the route's for the ego, else `then` or by chance."""
    car, arcs = bundle(model.cars[index]), model.arcs
    arc = car.arc = where(mask, wanted, car.arc)
    car.arc_x, car.arc_y, car.arc_cos, car.arc_sin, car.curvature = arc_at(model, arc)
    car.arc_length = gather(arcs.length, arc)
    car.handover, car.lane_width = gather(arcs.handover, arc), gather(arcs.width, arc)
    car.limit, car.priority = gather(arcs.limit, arc), gather(arcs.priority, arc)
    car.slot = gather(arcs.slot, arc)
    car.left, car.right = gather(arcs.left, arc), gather(arcs.right, arc)
    car.dead_end = car.arc_length + gather(arcs.dead_end, arc)
    _project(car)

    if index == EGO:
        onward = gather(arcs.ego_next, arc)
        car.later_curvature = gather(arcs.curvature, gather(arcs.ego_next, onward))
        control = bundle(model.control[0])
        control.stop = car.arc_length + gather(arcs.ego_stop, arc)
        control.limit = gather(arcs.ego_limit, arc)
        control.exit_speed = gather(arcs.ego_exit_speed, arc)
        control.leeway = where(mask, FAR, control.leeway)
    else:
        choice = floor(uniform(model.random) * gather(arcs.choices, arc))
        chosen = gather(model.successors, gather(arcs.first_choice, arc) + choice)
        onward = where(mask, where(then >= 0.0, then, chosen), car.next)
        car.later_curvature = _curvature_after(model, onward)
        _note_branches(model, index)
    car.next = onward
    car.next_x, car.next_y, car.next_cos, car.next_sin, car.next_curvature = arc_at(model, onward)
    car.next_length = gather(arcs.length, onward)
    # An endless arc is its own successor: it is never left, and nothing is past it.
    endless = onward == arc
    car.handover = where(endless, FAR * FAR, car.handover)
    car.arc_length = where(endless, FAR * FAR, car.arc_length)
    car.next_x += where(endless, FAR * car.next_cos, 0.0)
    car.next_y += where(endless, FAR * car.next_sin, 0.0)
