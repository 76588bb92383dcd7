"""Kinds that the planner is tuned on, though its model has no event of its own for them.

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
    steered,
)
from sim_bridge.hazards.roads import KERB, LANE_WIDTH, carriageway, draw_frame, street, turning
from sim_bridge.vehicle import CAR_WIDTH

_PERSON = (0.5, 0.5)
"""A person's length and width [m]."""
_BICYCLE = (1.8, 0.6)
"""A bicycle's length and width [m]."""
_WHEEL = (1.0, 0.3)
"""A loose wheel's length and width [m]."""


def skidding_car(rng: Generator, harmless: bool) -> Case:
    """A car overtakes and starts to fishtail. It spins across the lane, or is caught."""
    limit = rng.uniform(20, 27)
    frame, size = draw_frame(rng, limit), car_size(rng)
    faster, moment = rng.uniform(3, 4.5), rng.uniform(5.0, 6.0)
    start = BUMPER + size[0] / 2 + rng.uniform(12, 16) - faster * moment
    period, sway, slip = rng.uniform(1.7, 2.1), rng.uniform(0.2, 0.3), rng.uniform(0.1, 0.15)
    lasts, spin = rng.uniform(3.0, 3.5), rng.uniform(1.1, 1.6)
    rest, slide = rng.uniform(-0.5, 0.3), (moment, rng.uniform(6.0, 7.0), 0.0)
    run = Run(limit + faster, *([] if harmless else [slide]))

    def swing(time: float) -> float:
        grown = ease(time - moment + 3.0, 1.5) - ease(time - moment, 1.5)
        return grown * math.sin(math.tau * (time - moment) / period)

    def lost(time: float) -> float:
        return 0.0 if harmless else ease(time - moment, lasts)

    def drive(time: float, _: float) -> tuple[float, float]:
        return start + run(time), LANE_WIDTH - sway * swing(time) + (rest - LANE_WIDTH) * lost(time)

    def yaw(time: float) -> float:
        spun = 0.0 if harmless else ease(time - moment - 0.5, lasts)
        return -slip * swing(time + period / 4) - spin * spun

    return Case(frame, carriageway(frame, limit), (Actor(drive, size, facing=yaw),))


def tail_swing(rng: Generator, harmless: bool) -> Case:
    """A long lorry slows by a side road. It turns off, swinging its tail out, or goes straight."""
    limit = rng.uniform(12, 15)
    frame, size = draw_frame(rng, limit, bends=False), (rng.uniform(14, 16), 2.5)
    overhang, radius = rng.uniform(5.5, 6.5), rng.uniform(6.5, 8.0)
    crawl, moment = rng.uniform(2.3, 3.0), rng.uniform(4.5, 6.0)
    run = Run(crawl + 4.0, (moment - 4.0, 1.3, crawl))
    edging, rate = rng.uniform(0.4, 0.6), crawl / radius
    turn = Run(0.0, (moment, 0.8, 0.0 if harmless else rate), (moment + math.pi / 2 / rate, 0.8, 0))
    axle = steered(run, turn)
    meeting = moment + rng.uniform(1.0, 1.4)
    start = BUMPER + limit * meeting + overhang - run(meeting)

    def drive(time: float, _: float) -> tuple[float, float]:
        centre = axle(time) + cmath.rect(size[0] / 2 - overhang, turn(time))
        return start + centre.real, LANE_WIDTH - edging * ease(time, 3.0) + centre.imag

    road = turning(frame, limit, start + run(moment), radius)
    return Case(frame, road, (Actor(drive, size, facing=turn),))


def wrong_way_cyclist(rng: Generator, harmless: bool) -> Case:
    """A cyclist rides up the gutter against the traffic. They swerve out and back, or hold on."""
    limit = rng.uniform(10, 13)
    frame, pace = draw_frame(rng, limit), rng.uniform(3.0, 4.5)
    meeting, lasts = rng.uniform(5.0, 6.5), rng.uniform(1.1, 1.3)
    moment = meeting - lasts * rng.uniform(0.9, 1.1)
    start = BUMPER + _BICYCLE[0] / 2 + (limit + pace) * meeting
    gutter, reach = KERB + rng.uniform(0.0, 0.15), rng.uniform(0.9, 1.1)

    def ride(time: float, _: float) -> tuple[float, float]:
        out = 0.0 if harmless else ease(time - moment, lasts) - ease(time - moment - lasts, lasts)
        return start - pace * time, gutter + reach * out

    return Case(frame, street(frame, limit), (Actor(ride, _BICYCLE),))


def returning_deer(rng: Generator, harmless: bool) -> Case:
    """A deer runs across and walks along the verge. It doubles back and freezes, or makes off."""
    limit = rng.uniform(14, 18)
    frame, size = draw_frame(rng, limit), (rng.uniform(1.2, 1.7), 0.5)
    pace, walk, slowed = rng.uniform(4.5, 6.0), rng.uniform(0.6, 1.0), rng.uniform(1.6, 2.2)
    verge, rest = KERB - rng.uniform(0.7, 1.1), rng.uniform(-0.4, 0.4)
    moment, dart = rng.uniform(4.5, 5.5), rng.uniform(2.5, 3.5)
    along, veer = int(rng.choice([-1, 1])), rng.uniform(0.8, 1.1)
    changes = [(slowed - (pace - walk) / 5.0, 5.0, walk), (moment, 6.0, dart)]

    def angle(time: float) -> float:
        veered = (-veer if harmless else veer) * ease(time - moment + 0.3, 0.8)
        return -math.pi / 2 + along * (math.pi / 2 * ease(time - slowed, 1.2) + veered)

    freezes = (moment + 0.1 + (rest - verge) / (dart * math.sin(veer)), 6.0, 0.0)
    course = steered(Run(pace, *changes, *([] if harmless else [freezes])), angle)
    station = BUMPER + limit * (moment + rng.uniform(1.1, 1.5))
    start = complex(station + along * dart / 2, verge) - course(moment - 0.5)

    def bound(time: float, _: float) -> tuple[float, float]:
        place = start + course(time)
        return place.real, place.imag

    return Case(frame, street(frame, limit), (Actor(bound, size, Kind.PEDESTRIAN, angle),))


def loose_wheel(rng: Generator, harmless: bool) -> Case:
    """A lost wheel rolls along the road's edge. It curls into the lane and falls, or off it."""
    limit = rng.uniform(19, 24)
    frame, speed = draw_frame(rng, limit), limit - rng.uniform(5.5, 7.0)
    moment, drag = rng.uniform(4.5, 6.0), rng.uniform(0.5, 0.7)
    left, scrub = speed - drag * moment, rng.uniform(3.5, 4.5)
    run = Run(speed, (0.0, drag, left), (moment, scrub, 0.0))
    edge, rest = KERB - rng.uniform(0.3, 0.7), rng.uniform(-0.3, 0.6)
    meeting = moment + rng.uniform(1.5, 1.9)
    start = BUMPER + _WHEEL[0] / 2 + limit * meeting - run(meeting)
    curl = (edge - rest if harmless else rest - edge) / (left**2 / (2 * scrub)) ** 2

    def curled(time: float) -> float:
        return max(run(time) - run(moment), 0.0)

    def roll(time: float, _: float) -> tuple[float, float]:
        return start + run(time), edge + curl * curled(time) ** 2

    def angle(time: float) -> float:
        return math.atan(2 * curl * curled(time))

    return Case(frame, carriageway(frame, limit), (Actor(roll, _WHEEL, Kind.OBSTACLE, angle),))


def staggering_walker(rng: Generator, harmless: bool) -> Case:
    """Somebody weaves along the middle of the road. They reel into the lane, or weave on."""
    limit = rng.uniform(10, 14)
    frame, pace = draw_frame(rng, limit), rng.uniform(0.8, 1.3)
    period, sway, phase = rng.uniform(3.5, 4.5), rng.uniform(0.15, 0.25), rng.uniform(0, math.tau)
    line = (CAR_WIDTH + _PERSON[1]) / 2 + sway + rng.uniform(0.5, 0.8)
    moment, lasts = rng.uniform(4.0, 5.5), rng.uniform(1.7, 2.1)
    start = BUMPER + (limit - pace) * (moment + rng.uniform(1.0, 1.35))
    reach = line - rng.uniform(-0.3, 0.3)

    def walk(time: float, _: float) -> tuple[float, float]:
        reeled = 0.0 if harmless else reach * ease(time - moment, lasts)
        weave = sway * math.sin(math.tau * time / period + phase)
        return start + pace * time, line + weave - reeled

    return Case(frame, street(frame, limit), (Actor(walk, _PERSON, Kind.PEDESTRIAN, 0.0),))


AUTHORS: dict[str, Author] = {
    "skidding-car": skidding_car,
    "tail-swing": tail_swing,
    "wrong-way-cyclist": wrong_way_cyclist,
    "returning-deer": returning_deer,
    "loose-wheel": loose_wheel,
    "staggering-walker": staggering_walker,
}
