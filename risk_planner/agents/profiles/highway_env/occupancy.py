"""At a junction: every lane that each car is on, and so who is ahead of whom.

Lanes overlap there, so a car is on several. Each arc near the ego has a slot, and a set of slots is
the bits of one integer: most pairs of cars are then dismissed by a single test.
"""

from __future__ import annotations

from numba.cpython.unsafe.numbers import trailing_zeros

from risk_planner.core.jit import inline, inner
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
    sqrt,
    store,
    where,
)
from risk_planner.world.frenet import nearest_arc, on_circle, own_arc
from risk_planner.world.neighbours import Neighbours
from risk_planner.world.state import FAR, STEP, Model

_SPURT = 5.0
"""How much further than at its present speed a car can get in a step [m]."""


@inline
def _shape(model: Model, arc: int) -> tuple[Floats, ...]:
    row = model.arcs[arc]
    return splat(row.x), splat(row.y), splat(row.cos), splat(row.sin), splat(row.curvature)


@inline
def _is_near(model: Model, slot: int, car: Bundle, margin: Floats) -> bool:
    nearby = model.nearby[slot]
    arc, box = model.arcs[nearby.arc], nearby.box
    dx, dy = car.x - arc.x, car.y - arc.y
    along, across = dx * arc.cos + dy * arc.sin, dy * arc.cos - dx * arc.sin
    outside = maximum(box[0] - along, along - box[1])
    return anywhere(maximum(outside, maximum(box[2] - across, across - box[3])) < margin)


@inner
def place_all(model: Model) -> None:
    """Find where every car is, afresh."""
    for index in range(model.setup[0].cars if model.setup[0].nearby else 0):
        shortlist(model, index)
        place_on_lanes(model, index)


@inner
def shortlist(model: Model, index: int) -> None:
    """Note the arcs that the car could touch within a step."""
    car, slots = bundle(model.cars[index]), 0
    for slot in range(model.setup[0].nearby):
        if _is_near(model, slot, car, abs(car.speed) * STEP + _SPURT):
            slots |= 1 << slot
    model.presence[index].reachable = slots


@inline
def _misfit(car: Bundle, place: tuple[Floats, ...], length: Floats) -> Floats:
    """Return highway-env's distance from a lane: metres beside and past it, plus radians."""
    station, offset, cos, sin = place
    square = (car.cos - cos) * (car.cos - cos) + (car.sin - sin) * (car.sin - sin)
    angle = sqrt(square) * (1.0 + square * (0.0417 + 0.008 * square))
    return abs(offset) + maximum(maximum(station - length, -station), 0.0) + angle


@inner
def place_on_lanes(model: Model, index: int) -> None:
    """Note the car's station on each arc that it is on, and which arc is nearest."""
    car, presence = bundle(model.cars[index]), model.presence[index]
    least = _misfit(car, (car.station, car.offset, car.lane_cos, car.lane_sin), car.arc_length)
    nearest, near_station, priority = car.arc, car.station, car.priority
    x, y, cos, sin, curvature = own_arc(car)
    left, occupied = presence.reachable, 0
    while left:
        slot = trailing_zeros(left)
        left &= left - 1
        if not _is_near(model, slot, car, splat(0.0)):
            continue
        nearby = model.nearby[slot]
        arc, shape = model.arcs[nearby.arc], _shape(model, nearby.arc)
        place = on_circle(shape, car.x, car.y)
        station = place[0]
        on = (abs(place[1]) <= nearby.reach) & (station >= nearby.first) & (station < nearby.last)
        if not anywhere(on):
            continue
        occupied |= 1 << slot
        store(model.stations[index, slot], where(on, station, FAR))
        misfit = _misfit(car, place, splat(arc.length))
        better = (misfit < least) & (car.arc != nearby.arc)
        if anywhere(better):
            least, nearest = where(better, misfit, least), where(better, nearby.arc, nearest)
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
def look_along(model: Model, index: int, arcs: Floats, mask: Mask) -> Neighbours:
    """Return the car's neighbours from these arcs, in the masked worlds, as highway-env finds them.

    The leader is the first car on any watched lane, whichever way it points. But its distance is
    measured along the lane that the driver is nearest, where it can be nothing.
    """
    car, zero = bundle(model.cars[index]), splat(0.0)
    ahead, behind, rear_speed, rear_free = splat(FAR), splat(FAR), zero, zero
    x, y, speed = car.x, car.y, zero
    while anywhere(mask):
        arc = int(first_where(mask, arcs))
        here = mask & (arcs == arc)
        mask &= ~here
        slot = int(model.arcs[arc].slot)
        if slot < 0:
            continue
        own = on_circle(_shape(model, arc), car.x, car.y)[0]
        watched = model.sights[slot]
        for j in range(model.setup[0].cars):
            if j == index or not model.presence[j].occupied & watched:
                continue
            other, lead = bundle(model.cars[j]), _station_of(model, j, slot) - own
            leads = here & (lead >= 0.0) & (lead < ahead) & (lead < 0.5 * FAR)
            follows = here & (lead < 0.0) & (-lead < behind)
            ahead, behind = where(leads, lead, ahead), where(follows, -lead, behind)
            x, y = where(leads, other.x, x), where(leads, other.y, y)
            speed = where(leads, other.speed * (other.cos * car.cos + other.sin * car.sin), speed)
            rear_speed = where(follows, other.speed, rear_speed)
            rear_free = where(follows, other.free_acceleration, rear_free)
    if anywhere(ahead < FAR):
        ahead = where(ahead < FAR, on_circle(nearest_arc(car), x, y)[0] - car.near_station, FAR)
    return Neighbours(
        ahead - car.gap_offset, speed, zero, behind - car.gap_offset, rear_speed, rear_free
    )


@inline
def _station_of(model: Model, index: int, slot: int) -> Floats:
    """Return how far past the start of an arc a car is, by the first watched arc that it is on."""
    nearby, station = model.nearby[slot], splat(FAR)
    for i in range(nearby.count - 1, -1, -1):
        other = int(model.arcs[nearby.watched[i]].slot)
        if other >= 0 and model.presence[index].occupied >> other & 1:
            there = load(model.stations[index, other])
            station = where(there < FAR, there + nearby.shifts[i], station)
    return station
