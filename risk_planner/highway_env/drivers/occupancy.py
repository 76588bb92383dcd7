"""At a junction: every lane that each car is on, and so who is ahead of whom.

Lanes overlap there, so a car is on several. Each arc near the ego has a slot, and a set of slots is
the bits of one integer: most pairs of cars are then dismissed by a single test.
"""

from __future__ import annotations

from numba.cpython.unsafe.numbers import trailing_zeros

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    first_where,
    load,
    maximum,
    splat,
    store,
    where,
)
from risk_planner.world.frenet import misfit, nearest_arc, on_circle, own_arc
from risk_planner.world.neighbours import Neighbours
from risk_planner.world.records import FAR
from risk_planner.world.state import Model

_LIST_MARGIN = 5.0
"""Arcs are listed within this distance of where a car can soon be [m]. No result depends on it."""
_LIST_TIME = 1.0
"""That is as far as it drives in this time [s]."""


@inline
def _shape(model: Model, arc: int) -> tuple[Floats, ...]:
    row = model.root.arcs[arc]
    return splat(row.x), splat(row.y), splat(row.cos), splat(row.sin), splat(row.curvature)


@inline
def _is_near(model: Model, slot: int, car: Bundle, margin: Floats) -> Mask:
    nearby = model.root.nearby[slot]
    arc, box = model.root.arcs[nearby.arc], nearby.box
    dx, dy = car.x - arc.x, car.y - arc.y
    along, across = dx * arc.cos + dy * arc.sin, dy * arc.cos - dx * arc.sin
    outside = maximum(box[0] - along, along - box[1])
    return maximum(outside, maximum(box[2] - across, across - box[3])) < margin


@kernel
def place_cars(model: Model) -> None:
    setup = model.root.setup[0]
    for index in range(setup.cars):
        car = bundle(model.cars[index])
        if setup.nearby:
            dx, dy = car.x - car.listed_x, car.y - car.listed_y
            if anywhere(dx * dx + dy * dy >= car.listed_range * car.listed_range):
                _list_reachable(model, index)
            _place_on_lanes(model, index)
        else:
            car.near_station, car.near_priority = car.station, car.priority


@inner
def _list_reachable(model: Model, index: int) -> None:
    car, slots = bundle(model.cars[index]), 0
    car.listed_x, car.listed_y = car.x, car.y
    car.listed_range = abs(car.speed) * _LIST_TIME + _LIST_MARGIN
    for slot in range(model.root.setup[0].nearby):
        if anywhere(_is_near(model, slot, car, car.listed_range)):
            slots |= 1 << slot
    model.presence[index].reachable = slots


@inner
def _place_on_lanes(model: Model, index: int) -> None:
    """Note the car's station on each arc that it is on, and which arc is nearest."""
    car, presence = bundle(model.cars[index]), model.presence[index]
    own_place = car.station, car.offset, car.lane_cos, car.lane_sin
    least = misfit(car, own_place, car.arc_length)
    nearest, near_station, priority = car.arc, car.station, car.priority
    x, y, cos, sin, curvature = own_arc(car)
    left, occupied = presence.reachable, 0
    while left:
        slot = trailing_zeros(left)
        left &= left - 1
        on = _is_near(model, slot, car, splat(0.0))
        if not anywhere(on):
            continue
        nearby = model.root.nearby[slot]
        arc, shape = model.root.arcs[nearby.arc], _shape(model, nearby.arc)
        # On a car's own arc both give the same bits, so no world depends on another.
        place, elsewhere = own_place, car.arc != nearby.arc
        if anywhere(on & elsewhere):
            place = on_circle(shape, car.x, car.y)
        station = place[0]
        on &= (abs(place[1]) <= nearby.reach) & (station >= nearby.first) & (station < nearby.last)
        if not anywhere(on):
            continue
        occupied |= 1 << slot
        store(model.stations[index, slot], where(on, station, FAR))
        if not anywhere(on & elsewhere & (abs(place[1]) < least)):
            continue
        fit = misfit(car, place, splat(arc.length))
        better = on & elsewhere & (fit < least)
        if anywhere(better):
            least, nearest = where(better, fit, least), where(better, nearby.arc, nearest)
            near_station = where(better, station, near_station)
            priority = where(better, arc.priority, priority)
            x, y = where(better, shape[0], x), where(better, shape[1], y)
            cos, sin = where(better, shape[2], cos), where(better, shape[3], sin)
            curvature = where(better, shape[4], curvature)
    presence.occupied = occupied
    car.near_arc, car.near_station, car.near_priority = nearest, near_station, priority
    car.near_x, car.near_y, car.near_cos, car.near_sin = x, y, cos, sin
    car.near_curvature = curvature


@inner
def look_along(model: Model, index: int, arcs: Floats, mask: Mask, back: bool) -> Neighbours:
    """Return the car's neighbours from these arcs, in the masked worlds, as highway-env finds them.

    The leader is the first car on any watched lane, whichever way it points. But its distance is
    measured along the lane that the driver is nearest, where it can be nothing. It looks for a
    follower only if asked to look `back`.
    """
    car, zero = bundle(model.cars[index]), splat(0.0)
    ahead, behind, rear_speed, rear_free = splat(FAR), splat(FAR), zero, zero
    x, y, speed = car.x, car.y, zero
    while anywhere(mask):
        arc = int(first_where(mask, arcs))
        here = mask & (arcs == arc)
        mask &= ~here
        slot = int(model.root.arcs[arc].slot)
        if slot < 0:
            continue
        own = where(car.arc == arc, car.station, car.near_station)
        if anywhere(here & (car.arc != arc) & (car.near_arc != arc)):
            own = on_circle(_shape(model, arc), car.x, car.y)[0]
        watched = model.root.sights[slot]
        for j in range(model.root.setup[0].cars):
            on = model.presence[j].occupied & watched
            if j == index or not on:
                continue
            other, lead = bundle(model.cars[j]), _station_of(model, j, slot, on) - own
            leads = here & (lead >= 0.0) & (lead < ahead) & (lead < 0.5 * FAR)
            ahead = where(leads, lead, ahead)
            x, y = where(leads, other.x, x), where(leads, other.y, y)
            speed = where(leads, other.speed * (other.cos * car.cos + other.sin * car.sin), speed)
            if back:
                follows = here & (lead < 0.0) & (-lead < behind)
                behind = where(follows, -lead, behind)
                rear_speed = where(follows, other.speed, rear_speed)
                rear_free = where(follows, other.free_acceleration, rear_free)
    if anywhere(ahead < FAR):
        ahead = where(ahead < FAR, on_circle(nearest_arc(car), x, y)[0] - car.near_station, FAR)
    return Neighbours(
        ahead - car.gap_offset, speed, zero, behind - car.gap_offset, rear_speed, rear_free
    )


@inline
def _station_of(model: Model, index: int, slot: int, on: int) -> Floats:
    """Return how far past an arc's start a car is, by the first watched arc that it is `on`."""
    nearby, station, first = model.root.nearby[slot], splat(FAR), splat(FAR)
    while on:
        other = trailing_zeros(on)
        on &= on - 1
        on_arc, rank = load(model.stations[index, other]), nearby.ranks[other]
        counts = (on_arc < FAR) & (first > rank)
        station = where(counts, on_arc + nearby.shifts[other], station)
        first = where(counts, rank, first)
    return station
