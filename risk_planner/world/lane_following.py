"""Moving on from arc to arc: by the route for the ego, and by chance for the others."""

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
    nowhere,
    splat,
    where,
)
from risk_planner.world.arc_speeds import DRIVER_CORNERING, LATE_BRAKING
from risk_planner.world.draws import draw_where
from risk_planner.world.frenet import project
from risk_planner.world.records import FAR
from risk_planner.world.state import Model, Observation, Root

MAX_HANDOVERS = 64
"""A car passes on to at most this many arcs at once."""
ANY_BRANCH = -1.0
"""In place of an arc, this leaves the way on from a fork to chance."""
_INDICATED_DRAWS = 4
"""A branch that a driver's indicator does not point to is drawn again, up to this many times."""


@inline
def arc_at(root: Root, arc: Floats) -> tuple[Floats, ...]:
    arcs = root.arcs
    x, y, curvature = gather(arcs.x, arc), gather(arcs.y, arc), gather(arcs.curvature, arc)
    return x, y, gather(arcs.cos, arc), gather(arcs.sin, arc), curvature


@inline
def curvature_after(root: Root, arc: Floats) -> Floats:
    later = gather(root.successors, gather(root.arcs.first_successor, arc))
    return gather(root.arcs.curvature, later)


@inner
def copy_arc(root: Root, car: Bundle, arc: Floats) -> None:
    """Put a car, or an observed object, on an arc."""
    arcs, car.arc = root.arcs, arc
    car.arc_x, car.arc_y, car.arc_cos, car.arc_sin, car.curvature = arc_at(root, arc)
    car.arc_length, car.lane_width = gather(arcs.length, arc), gather(arcs.width, arc)
    car.left, car.right = gather(arcs.left, arc), gather(arcs.right, arc)
    car.priority = gather(arcs.priority, arc)
    project(car)


@inline
def leave_lanes(car: Bundle) -> None:
    """Give a car, or an observed object, an endless straight lane of its own."""
    car.arc_x, car.arc_y, car.arc_cos, car.arc_sin = car.x, car.y, car.cos, car.sin
    car.lane_cos, car.lane_sin = car.cos, car.sin
    car.station = car.offset = car.curvature = splat(0.0)
    car.arc_length = car.priority = splat(FAR * FAR)
    car.lane_width = 2.0 * car.half_width
    car.arc = car.left = car.right = splat(-1.0)


@inner
def _copy_arcs(root: Root, car: Bundle, arc: Floats, onward: Floats) -> None:
    arcs, endless = root.arcs, onward == arc
    copy_arc(root, car, arc)
    car.limit, car.slot = gather(arcs.limit, arc), gather(arcs.slot, arc)
    car.dead_end = car.arc_length + gather(arcs.dead_end, arc)
    car.red_light = gather(arcs.red_light, arc)
    car.next, car.next_length = onward, gather(arcs.length, onward)
    car.next_x, car.next_y, car.next_cos, car.next_sin, car.next_curvature = arc_at(root, onward)
    # An endless arc is its own successor: it is never left, and nothing is past it.
    car.handover = where(endless, FAR * FAR, gather(arcs.handover, arc))
    car.arc_length = where(endless, FAR * FAR, car.arc_length)
    car.next_x += where(endless, FAR * car.next_cos, 0.0)
    car.next_y += where(endless, FAR * car.next_sin, 0.0)


@inner
def enter(model: Model, index: int, mask: Mask, wanted: Floats, then: Floats) -> None:
    """In the masked worlds, put another car on an arc, with `then` or ANY_BRANCH to follow."""
    root, car = model.root, bundle(model.cars[index])
    arc = where(mask, wanted, car.arc)
    chosen = _draw_branch(model, mask, arc)
    if root.setup[0].mixes:  # Most people go straight on, so a turn has to be drawn twice.
        again = mask & (gather(root.arcs.turn, chosen) != 0.0) & (car.indicator == 0.0)
        chosen = where(again, _draw_branch(model, again, arc), chosen)
    if anywhere(car.indicator != 0.0):
        has_turned = mask & (gather(root.arcs.turn, arc) == car.indicator)
        car.indicator = where(has_turned, 0.0, car.indicator)
        for _ in range(_INDICATED_DRAWS):
            again = (
                mask & (car.indicator != 0.0) & (gather(root.arcs.turn, chosen) != car.indicator)
            )
            chosen = where(again, _draw_branch(model, again, arc), chosen)
    onward = where(mask, where(then >= 0.0, then, chosen), car.next)
    _copy_arcs(root, car, arc, onward)
    car.later_curvature = curvature_after(root, onward)
    car.next_squared_speed = gather(root.arcs.squared_speed, onward)


@inline
def _draw_branch(model: Model, mask: Mask, arc: Floats) -> Floats:
    root = model.root
    choice = floor(draw_where(model, mask) * gather(root.arcs.choices, arc))
    return gather(root.successors, gather(root.arcs.first_choice, arc) + choice)


@inline
def drop_impossible_turn(model: Model, index: int) -> None:
    """A driver who comes too fast for one branch of a fork means to take another."""
    car, grip = bundle(model.cars[index]), model.root.setup[0].grip
    room = 2.0 * LATE_BRAKING * maximum(car.arc_length - car.station, 0.0)
    too_fast = car.speed * car.speed > car.next_squared_speed * (grip / DRIVER_CORNERING) + room
    if anywhere(too_fast):
        fastest = gather(model.root.arcs.fastest_next, car.arc)
        if anywhere(too_fast & (fastest != car.next)):
            enter(model, index, too_fast, car.arc, fastest)


@inline
def takes_another_branch(root: Root, car: Bundle, arc: int) -> Mask:
    """Return whether a car has left the way to an arc at the last fork before that, or will."""
    target = root.arcs[arc]
    if target.branch < 0:
        return nowhere()
    own = where(car.arc == target.fork, car.next, car.arc)
    same_fork = gather(root.arcs.fork, own) == target.fork
    return same_fork & (gather(root.arcs.branch, own) != target.branch)


@inline
def follow_lane(model: Model, index: int) -> None:
    """Bring another car's lane coordinates up to date, passing on to later arcs as needed."""
    car = bundle(model.cars[index])
    project(car)
    for _ in range(MAX_HANDOVERS):
        past = car.station > car.handover
        if not anywhere(past):
            break
        enter(model, index, past, car.next, splat(ANY_BRANCH))


@inner
def enter_route(obs: Observation, mask: Mask, wanted: Floats) -> None:
    """In the masked worlds, put the ego on an arc."""
    arcs, ego, control = obs.root.arcs, bundle(obs.ego[0]), bundle(obs.control[0])
    arc = where(mask, wanted, ego.arc)
    onward = gather(arcs.ego_next, arc)
    _copy_arcs(obs.root, ego, arc, onward)
    ego.later_curvature = gather(arcs.curvature, gather(arcs.ego_next, onward))
    control.stop = gather(arcs.length, arc) + gather(arcs.ego_stop, arc)


@inner
def follow_route(obs: Observation) -> None:
    """Like `follow_lane`, for the ego."""
    ego = bundle(obs.ego[0])
    project(ego)
    for _ in range(MAX_HANDOVERS):
        past = ego.station > ego.handover
        if not anywhere(past):
            break
        enter_route(obs, past, ego.next)
