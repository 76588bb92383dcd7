"""More unusual kinds, most of them a driver's or a rider's error.

Each docstring gives the cue, and then the hazard or its harmless twin. All move by the clock.
"""

from __future__ import annotations

import cmath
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
    standing,
    steered,
)
from sim_bridge.hazards.roads import KERB, LANE_WIDTH, carriageway, draw_frame, joining, street

_SMALL_BICYCLE = (1.5, 0.55)
"""The length and width of a child's bicycle [m]."""
_AXLE = 1.3
"""From a car's rear axle to its middle [m]."""


def u_turn(rng: Generator, harmless: bool) -> Case:
    """A car pulls in and crawls along the kerb. It swings round and halts broadside, or parks."""
    limit = rng.uniform(11, 14)
    frame, size = draw_frame(rng, limit), car_size(rng)
    crawl, moment = rng.uniform(2.5, 3.2), rng.uniform(4.5, 5.5)
    radius, swept = rng.uniform(3.8, 4.4), rng.uniform(1.2, 1.45)
    inside = KERB - size[1] / 2 + rng.uniform(-0.1, 0.2)
    halts = moment + swept * radius / crawl - 0.3
    run = Run(crawl + 4.0, (0.0, 1.3, crawl), (halts, 2.5, 0.0))
    lock = Run(0.0, (run(moment), 0.25, 0.0 if harmless else 1 / radius))
    axle = steered(run, lambda time: lock(run(time)))
    meeting = moment + rng.uniform(0.95, 1.25)
    start = BUMPER + limit * meeting - run(moment)

    def pulled_in(time: float) -> float:
        return inside * ease(time, 3.0)

    def yaw(time: float) -> float:
        sideways = (pulled_in(time + 0.05) - pulled_in(time - 0.05)) / 0.1
        return lock(run(time)) + math.atan2(sideways, crawl + 2.0)

    def drive(time: float, _: float) -> tuple[float, float]:
        centre = axle(time) + cmath.rect(_AXLE, lock(run(time)))
        return start + centre.real, pulled_in(time) + centre.imag

    return Case(frame, street(frame, limit, parking=True), (Actor(drive, size, facing=yaw),))


def oncoming_overtaker(rng: Generator, harmless: bool) -> Case:
    """An oncoming car bears down on a van in its lane. It forces its way past, or stops."""
    limit = rng.uniform(11, 14)
    frame, size = draw_frame(rng, limit, bends=False), car_size(rng)
    van = rng.uniform(5.5, 6.5), rng.uniform(2.1, 2.3)
    speed, level = limit * rng.uniform(0.63, 0.68), rng.uniform(5.5, 6.5)
    parked, lasts = LANE_WIDTH + rng.uniform(0.35, 0.45), rng.uniform(1.55, 1.65)
    line = LANE_WIDTH - rng.uniform(0.5, 0.7)
    reach = line - parked + (van[1] + size[1]) / 2 + rng.uniform(0.5, 0.7)
    beside = (van[0] + size[0]) / 2 / speed
    moment, returns = level - beside - 0.8 * lasts, level + beside - 0.2 * lasts
    meeting = returns + rng.uniform(0.0, 0.06)
    station = BUMPER + size[0] / 2 + limit * meeting + speed * (meeting - level)
    run = Run(speed, *([(moment, speed / (1.3 * lasts), 0.0)] if harmless else []))

    def drive(time: float, _: float) -> tuple[float, float]:
        out = ease(time - moment, lasts) - ease(time - returns, lasts)
        return station + speed * level - run(time), line - (0.0 if harmless else reach * out)

    blocker = Actor(standing(station, parked), van, facing=math.pi)
    return Case(frame, street(frame, limit), (Actor(drive, size, resting=math.pi), blocker))


def wide_turn(rng: Generator, harmless: bool) -> Case:
    """A van comes fast to a corner on the far side. It runs wide and halts, or just makes it."""
    limit = rng.uniform(11, 14)
    frame = draw_frame(rng, limit, bends=False)
    size = rng.uniform(5.0, 6.0), rng.uniform(2.0, 2.2)
    speed, moment = rng.uniform(11.5, 13), rng.uniform(5.4, 6.2)
    tight, wide = rng.uniform(5.5, 6.0), rng.uniform(9.5, 10.5)
    braking, corner = rng.uniform(3.3, 3.8), speed * moment
    ploughs = wide * rng.uniform(0.85, 1.0)
    radius, pace, by = (tight, 5.2, corner) if harmless else (wide, 0.0, corner + ploughs)
    run = Run(speed, ((by - (speed**2 - pace**2) / (2 * braking)) / speed, braking, pace))
    station = BUMPER + limit * (moment + rng.uniform(2.45, 2.7))

    def angle(time: float) -> float:
        return -math.pi / 2 - min(max((run(time) - corner) / radius, 0.0), math.pi / 2)

    course = steered(run, angle)
    start = complex(station, LANE_WIDTH + tight + corner)

    def drive(time: float, _: float) -> tuple[float, float]:
        place = start + course(time)
        return place.real, place.imag

    return Case(frame, joining(frame, limit, station, tight), (Actor(drive, size, facing=angle),))


def overcorrection(rng: Generator, harmless: bool) -> Case:
    """A car ahead drifts on to the verge. It is wrenched back across the road, or slows there."""
    limit = rng.uniform(20, 25)
    frame, size = draw_frame(rng, limit), car_size(rng)
    closing, moment = rng.uniform(7, 9), rng.uniform(4.5, 5.5)
    verge, lasts = KERB - rng.uniform(0.7, 1.0), rng.uniform(2.8, 3.3)
    speed = limit - closing
    run = Run(speed + 4.0, (moment - 2.5, 1.6, speed), (moment, rng.uniform(2.5, 3.5), speed - 6.0))
    start = BUMPER + size[0] / 2 + limit * moment + closing * rng.uniform(1.2, 1.6) - run(moment)

    def drive(time: float, _: float) -> tuple[float, float]:
        wrenched = 0.0 if harmless else (LANE_WIDTH - verge) * ease(time - moment, lasts)
        return start + run(time), verge * ease(time - moment + 4.5, 3.0) + wrenched

    return Case(frame, carriageway(frame, limit), (Actor(drive, size),))


def circling_child(rng: Generator, harmless: bool) -> Case:
    """A child cycles in loops beside the road. One loop spills into the lane, or none does."""
    limit = rng.uniform(10, 13)
    frame, sense = draw_frame(rng, limit), int(rng.choice([-1, 1]))
    radius, pace = rng.uniform(2.2, 2.7), rng.uniform(2.0, 2.4)
    nearest, lasts = rng.uniform(5.5, 6.5), rng.uniform(2.1, 2.4)
    edge, reach = KERB - rng.uniform(0.4, 0.7), rng.uniform(1.7, 2.1)
    station = BUMPER + limit * (nearest + rng.uniform(-0.15, 0.0))

    def ride(time: float, _: float) -> tuple[float, float]:
        since = time - nearest
        place = 1j * cmath.rect(radius, sense * pace / radius * since)
        out = 0.0 if harmless else ease(since + lasts, lasts) - ease(since, lasts)
        return station + place.real, edge - radius + place.imag + reach * out

    return Case(frame, street(frame, limit), (Actor(ride, _SMALL_BICYCLE),))


def shed_load(rng: Generator, harmless: bool) -> Case:
    """A crate slides about on the tail of a lorry ahead. It falls off and tumbles, or stays on."""
    limit = rng.uniform(18, 24)
    frame, lorry = draw_frame(rng, limit), (rng.uniform(7, 10), rng.uniform(2.3, 2.5))
    side, moment = rng.uniform(0.9, 1.3), rng.uniform(4.5, 6.0)
    start = BUMPER + side / 2 + limit * rng.uniform(0.6, 0.9)
    period, sway = rng.uniform(1.8, 2.4), rng.uniform(0.25, 0.4)
    scrub, aside, spin = rng.uniform(6.5, 8.0), rng.uniform(-0.8, 0.8), rng.uniform(-1.5, 1.5)
    run = Run(limit, *([] if harmless else [(moment, scrub, 0.0)]))

    def fallen(time: float) -> float:
        return 0.0 if harmless else ease(time - moment - 0.4, limit / scrub - 0.4)

    def slide(time: float, _: float) -> tuple[float, float]:
        loose = ease(time - moment + 4.0, 1.5) - ease(time - moment, 1.5)
        swing = sway * loose * math.sin(math.tau * (time - moment) / period)
        return start + run(time) - 0.3 * ease(time, moment), swing + aside * fallen(time)

    ahead = start + (side + lorry[0]) / 2 + 0.05
    crate = Actor(slide, (side, side), Kind.OBSTACLE, lambda time: spin * fallen(time))
    carrier = Actor(lambda time, _: (ahead + limit * time, 0.0), lorry)
    return Case(frame, carriageway(frame, limit), (crate, carrier))


AUTHORS: dict[str, Author] = {
    "u-turn": u_turn,
    "oncoming-overtaker": oncoming_overtaker,
    "wide-turn": wide_turn,
    "overcorrection": overcorrection,
    "circling-child": circling_child,
    "shed-load": shed_load,
}
