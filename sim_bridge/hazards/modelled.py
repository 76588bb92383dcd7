"""The kinds of hazard that the planner's model may know.

Each docstring gives the cue, and then the hazard or its harmless twin.
"""

from __future__ import annotations

import math

from numpy.random import Generator

from risk_planner import Kind
from sim_bridge.hazards.case import (
    BUMPER,
    Actor,
    Author,
    Case,
    Run,
    car_size,
    ease,
    large_size,
    standing,
)
from sim_bridge.hazards.roads import (
    KERB,
    LANE_WIDTH,
    MOUTH,
    carriageway,
    crossroads,
    draw_frame,
    street,
)
from sim_bridge.vehicle import CAR_WIDTH

_PERSON = (0.5, 0.5)
"""A person's length and width [m]."""
_SETTING_OFF = 3.0
"""A pedestrian's acceleration [m/s^2]."""
_PULLING_AWAY = 2.8
"""A hurried driver's acceleration [m/s^2]."""
_ACROSS = math.pi / 2


def cut_in(rng: Generator, harmless: bool) -> Case:
    """A slower car in the next lane closes on a lorry. It pulls out, or brakes behind it."""
    limit = rng.uniform(18, 28)
    frame, size, lorry = draw_frame(rng, limit), car_size(rng), large_size(rng)
    closing, catching = rng.uniform(6, 9), rng.uniform(3, 4.5)
    moment, lasts = rng.uniform(3.5, 5.5), rng.uniform(2.2, 3.0)
    speed = limit - closing
    start = BUMPER + size[0] / 2 + closing * (moment + rng.uniform(1.1, 2.0))
    ahead = start + (size[0] + lorry[0]) / 2 + catching * (moment + rng.uniform(2.2, 3.0))
    run = Run(speed, (moment, rng.uniform(1.5, 2.5), speed - catching))
    drift = rng.uniform(0.2, 0.45)
    rest = -drift if harmless else LANE_WIDTH - drift

    def car(time: float, _: float) -> tuple[float, float]:
        moved = drift * ease(time - moment + 2.5, 2.0) + rest * ease(time - moment, lasts)
        return start + run(time), LANE_WIDTH - moved

    slow = Actor(lambda time, _: (ahead + (speed - catching) * time, LANE_WIDTH), lorry)
    return Case(frame, carriageway(frame, limit), (Actor(car, size), slow))


def braking_leader(rng: Generator, harmless: bool) -> Case:
    """A car close ahead dabs its brakes. Later it stops as hard as it can, or drives on."""
    limit = rng.uniform(14, 25)
    frame, size = draw_frame(rng, limit), car_size(rng)
    start = BUMPER + size[0] / 2 + limit * rng.uniform(0.5, 0.9)
    dab, lost = rng.uniform(0.3, 1.0), rng.uniform(1.0, 2.0)
    changes = [(dab, 2.5, limit - lost), (dab + 1.0, 1.5, limit)]
    stop = (rng.uniform(4.0, 6.5), rng.uniform(7.0, 9.0), 0.0)
    run = Run(limit, *changes, *([] if harmless else [stop]))
    leader = Actor(lambda time, _: (start + run(time), 0.0), size, facing=0.0)
    return Case(frame, street(frame, limit), (leader,))


def failure_to_yield(rng: Generator, harmless: bool) -> Case:
    """A car comes fast up to its give-way line. It rolls through, or brakes late and stops."""
    limit = rng.uniform(11, 15)
    frame, size = draw_frame(rng, limit, bends=False), car_size(rng)
    speed, braking = rng.uniform(8.5, 11), rng.uniform(3.0, 4.0)
    kept, moment = speed * rng.uniform(0.6, 1.0), rng.uniform(2.5, 4.0)
    stopping = speed**2 / (2 * braking)
    start = -MOUTH - size[0] / 2 - stopping - speed * moment
    # When its front would reach the ego's side, if it rolled through.
    lag = (speed - kept) ** 2 / (2 * braking)
    arrival = moment + (stopping + MOUTH - CAR_WIDTH / 2 - lag) / kept
    station = BUMPER + size[1] / 2 + limit * (arrival + rng.uniform(-0.2, 0.7))
    run = Run(speed, (moment, braking, 0.0 if harmless else kept))
    car = Actor(lambda time, _: (station, start + run(time)), size, facing=_ACROSS)
    return Case(frame, crossroads(frame, limit, station), (car,))


def kerb_pedestrian(rng: Generator, harmless: bool) -> Case:
    """Somebody walks up to the kerb and faces the road. They step out, or wait."""
    limit = rng.uniform(10, 14)
    frame, station = draw_frame(rng, limit), limit * rng.uniform(5.0, 6.5)
    waits = KERB - rng.uniform(0.4, 0.8)
    approach, pace = Run(1.2, (rng.uniform(0.5, 1.5), 1.5, 0.0)), rng.uniform(1.3, 2.2)
    crossing = Run(0.0, (0.0, _SETTING_OFF, 0.0 if harmless else pace))
    start = waits - approach(station / limit)

    def walk(time: float, since: float) -> tuple[float, float]:
        return station, start + approach(time) + crossing(since)

    person = Actor(walk, _PERSON, Kind.PEDESTRIAN, _ACROSS)
    return Case(frame, street(frame, limit), (person,), station - limit * rng.uniform(1.15, 2.0))


def hidden_pedestrian(rng: Generator, harmless: bool) -> Case:
    """A van or bus stands at the kerb. Somebody crosses from in front of it, or nobody is there."""
    limit = rng.uniform(10, 14)
    frame, size = draw_frame(rng, limit), large_size(rng)
    station, edge = limit * rng.uniform(5.0, 6.5), KERB - rng.uniform(0.1, 0.4)
    parked = standing(station - rng.uniform(0.7, 1.3) - size[0] / 2, edge - size[1] / 2)
    start = edge - rng.uniform(0.7, 1.1)
    crossing = Run(0.0, (0.0, _SETTING_OFF, rng.uniform(1.4, 2.4)))
    person = Actor(
        lambda _, since: (station, start + crossing(since)), _PERSON, Kind.PEDESTRIAN, _ACROSS
    )
    actors = (Actor(parked, size), *([] if harmless else [person]))
    trigger = station - limit * rng.uniform(1.3, 1.8)
    return Case(frame, street(frame, limit, parking=True), actors, trigger)


def revealed_car(rng: Generator, harmless: bool) -> Case:
    """A van close ahead hides the lane, and leaves it: round a standing car, or round nothing."""
    limit = rng.uniform(19, 27)
    frame, hidden = draw_frame(rng, limit, bends=False), car_size(rng)
    size = rng.uniform(5.5, 7.0), rng.uniform(2.1, 2.3)
    start = BUMPER + size[0] / 2 + limit * rng.uniform(0.55, 0.95)
    moment, lasts = rng.uniform(3.5, 5.0), rng.uniform(2.0, 2.4)
    station = start + (size[0] + hidden[0]) / 2 + limit * (moment + lasts * rng.uniform(0.6, 0.75))

    def swerve(time: float, _: float) -> tuple[float, float]:
        return start + limit * time, LANE_WIDTH * ease(time - moment, lasts)

    actors = (Actor(swerve, size), *([] if harmless else [Actor(standing(station, 0.0), hidden)]))
    return Case(frame, carriageway(frame, limit), actors)


def hidden_crossing(rng: Generator, harmless: bool) -> Case:
    """A wall or a parked lorry hides a side road. A car comes out of it, or nobody is there."""
    limit = rng.uniform(10, 13)
    frame, size = draw_frame(rng, limit, bends=False), car_size(rng)
    station, speed = limit * rng.uniform(5.0, 6.5), rng.uniform(6, 9)
    arrival = (station - BUMPER - size[1] / 2) / limit + rng.uniform(-0.6, 0.4)
    back, aside = rng.uniform(3.2, 5.0), rng.uniform(4.0, 6.0)
    if rng.random() < 0.5:
        depth, breadth, kind = rng.uniform(20, 30), rng.uniform(12, 20), Kind.OBSTACLE
    else:
        depth, breadth, kind = rng.uniform(14, 18), 2.55, Kind.VEHICLE
    place = standing(station - back - breadth / 2, -aside - depth / 2)
    occluder = Actor(place, (depth, breadth), kind, _ACROSS)
    # It sets off from behind the occluder, so that it cannot be seen past the far end.
    start = -aside - depth + size[0] / 2
    run = Run(0.0, (0.0, _PULLING_AWAY, speed))
    way = -start - (CAR_WIDTH + size[0]) / 2
    sets_off = arrival - way / speed - speed / (2 * _PULLING_AWAY)
    car = Actor(lambda time, _: (station, start + run(time - sets_off)), size, facing=_ACROSS)
    road = crossroads(frame, limit, station, priority=rng.random() < 0.5)
    return Case(frame, road, (occluder, *([] if harmless else [car])))


AUTHORS: dict[str, Author] = {
    "cut-in": cut_in,
    "braking-leader": braking_leader,
    "failure-to-yield": failure_to_yield,
    "kerb-pedestrian": kerb_pedestrian,
    "hidden-pedestrian": hidden_pedestrian,
    "revealed-car": revealed_car,
    "hidden-crossing": hidden_crossing,
}
