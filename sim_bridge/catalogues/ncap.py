"""Euro NCAP's frontal tests. Speeds are given in km/h, as the protocols give them.

A point of impact is a percentage of the way across the ego's front: from its right, or from the
side from which a target crosses. Each test is timed so that an ego which holds its speed collides.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product

import numpy as np

from risk_planner import Kind
from sim_bridge.catalogues import roads
from sim_bridge.catalogues.case import KMH, Body, Case, Layout, Target, standing
from sim_bridge.catalogues.roads import LANE_WIDTH
from sim_bridge.hazards.case import Run, ease

EGO = Body(4.358, 1.815)
CAR = Body(4.023, 1.712)
MOTORCYCLE = Body(2.08, 0.79, Kind.RIDER)
BICYCLE = Body(1.89, 0.5, Kind.RIDER)
ADULT = Body(0.6, 0.5, Kind.PEDESTRIAN)
CHILD = Body(0.711, 0.298, Kind.PEDESTRIAN)
SMALL_PARKED = Body(4.316, 1.79)
LARGE_PARKED = Body(4.418, 1.82)

LEAD_TIME = 4.0
"""A test begins this long before the impact, or earlier if its manoeuvre does [s]."""
_CROSSING_TIME = 4.0
"""A test goes on for this long after the impact was due, if the target crosses or meets [s]."""
_FOLLOWING_TIME = 12.0
"""The length of a test in which the ego comes up behind the target [s]."""
_BEFORE_STEERING = 1.0
"""A test begins at least this long before the ego or an oncoming target steers [s]."""
_BRAKES_TO = 2.0
"""The speed to which a braking target slows [km/h]."""
_IN_LANE_TIME = 1.5
"""An oncoming car that pulls out is in the ego's lane this long before the impact [s]."""
_OVERTAKING_GAP = 1.0
"""It pulls out from this far behind another [s]."""
_WALKING = 5
"""A walker's speed [km/h]."""
_CYCLIST_RUN_UP = 7.0
"""The distance in which a crossing cyclist reaches its speed [m]."""
_CROSSWALK = 9.5
"""A side road is crossed on foot this far from the centre line of the ego's street [m]."""
_CYCLE_PATH = 6.25
"""It is crossed by bicycle this far from that line, which is an assumption [m]."""
_TURNS = {10: (9.0, 20.62), 15: (11.75, 20.93), 20: (14.75, 21.79)}
"""At each speed, a left turn's radius [m] and the angle of each of its clothoids [degrees]."""
_RIGHT_TURN = (8.0, 22.85)
"""The same of the right turn, which is driven at 10 km/h."""
_SIDES = {"right": -1, "left": 1}
"""The sign of y on each side of the ego."""

CROSSINGS = ("CCCscp", "CMCscp", "CBNA", "CBNAO", "CBFA")
"""The families in which the target comes along a crossing road."""


def ncap_cases(crossing_limit: int | None = None) -> Iterator[Case]:
    """Yield every case. Without `crossing_limit`, a crossing road's is the target's speed."""
    yield from _rear_cases()
    yield from _head_on_cases()
    yield from _junction_cases(crossing_limit)
    yield from _pedestrian_cases()
    yield from _turning_cases()


def _speeds(lowest: int, highest: int) -> range:
    return range(lowest, highest + 1, 10)


def _rear_cases() -> Iterator[Case]:
    """Of two points of impact that mirror each other, only the right one is driven."""

    def steady(
        family: str, body: Body, pairs: Iterable[tuple[int, int]], *impacts: int
    ) -> Iterator[Case]:
        for (ego, target), impact in product(pairs, impacts):
            words = f"ego {ego} km/h, target {target} km/h, at {impact}%"
            gap = (ego - target) * KMH * LEAD_TIME
            yield Case(family, words, partial(_rear, body, ego, Run(target * KMH), gap, impact))

    def braking(family: str, body: Body, ego: int, gap: float, rate: int, impact: int) -> Case:
        words = f"ego {ego} km/h, {gap:.0f} m behind, braking {rate} m/s2, at {impact}%"
        run = Run(ego * KMH, (0.0, rate, _BRAKES_TO * KMH))
        return Case(family, words, partial(_rear, body, ego, run, gap, impact))

    yield from steady("CCRs", CAR, product(_speeds(10, 80), [0]), 0, 25, 50)
    yield from steady("CCRm", CAR, ((v, max(v - 60, 20)) for v in _speeds(30, 130)), 0, 25, 50)
    for gap, rate in product((12, 40), (2, 6)):
        yield braking("CCRb", CAR, 50, gap, rate, 50)
    for family, body, impacts in (("CCRb", CAR, (0, 25, 50)), ("CMRb", MOTORCYCLE, (25, 50))):
        for ego, impact in product(_speeds(30, 80), impacts):
            yield braking(family, body, ego, ego * KMH, 4, impact)
    yield from steady("CMRs", MOTORCYCLE, product(_speeds(10, 80), [0]), 25, 50)
    yield from steady("CPLA", ADULT, product(_speeds(10, 60), [_WALKING]), 50)
    yield from steady("CPLA", ADULT, product(_speeds(50, 80), [_WALKING]), 25)
    yield from steady("CBLA", BICYCLE, product(_speeds(20, 60), [15]), 50)
    yield from steady("CBLA", BICYCLE, product(_speeds(50, 80), [20]), 25)


def _rear(body: Body, ego: int, run: Run, gap: float, impact: int) -> Layout:
    start = complex(gap + body.length / 2, _across(impact))
    target = Target(body, lambda time: start + run(time))
    return Layout(roads.street(ego * KMH), EGO, (target,), _FOLLOWING_TIME)


def _head_on_cases() -> Iterator[Case]:
    for ego, impact in product(_speeds(30, 80), (25, 50)):
        target = 50 if ego <= 50 else 70
        words = f"ego {ego} km/h, target {target} km/h, at {impact}%"
        yield Case("CCFhos", words, partial(_head_on, ego, target, impact))
    for ego, distance in ((50, 44), (70, 60)):
        words = f"both {ego} km/h, pulling out over {distance} m"
        yield Case("CCFhol", words, partial(_pulling_out, ego, distance))


def _head_on(ego: int, target: int, impact: int) -> Layout:
    point = complex(ego * KMH * LEAD_TIME + CAR.length / 2, _across(impact))
    car = _arriving(CAR, point, -1, target, LEAD_TIME)
    return Layout(roads.street(ego * KMH), EGO, (car,), LEAD_TIME + _CROSSING_TIME)


def _pulling_out(ego: int, distance: float) -> Layout:
    speed = ego * KMH
    due = _BEFORE_STEERING + distance / speed + _IN_LANE_TIME
    point = complex(speed * due + CAR.length / 2, LANE_WIDTH)
    overtaken = _arriving(CAR, point, -1, ego, due - _OVERTAKING_GAP)

    def position(time: float) -> complex:
        across = LANE_WIDTH * ease(time - _BEFORE_STEERING, distance / speed)
        return point - complex(speed * (time - due), across)

    targets = Target(CAR, position), overtaken
    return Layout(roads.street(speed), EGO, targets, due + _CROSSING_TIME)


def _junction_cases(limit: int | None) -> Iterator[Case]:
    road = f", crossing limit {limit} km/h" if limit else ""
    for family, body in (("CCCscp", CAR), ("CMCscp", MOTORCYCLE)):
        for ego, target, side in product(_speeds(20, 60), _speeds(20, 60), _SIDES):
            words = f"ego {ego} km/h, target {target} km/h from the {side}{road}"
            layout = partial(_crossing_vehicle, body, ego, target, _SIDES[side], limit or target)
            yield Case(family, words, layout)
    for family, target, side, impacts, obstruction, off_centre in (
        ("CBNA", 15, "right", (10, 50, 75), (1.0, 17.0, 17.0), 1.34),
        ("CBNAO", 10, "right", (50, 75), (4.8, 3.55, 4.5), 0.0),
        ("CBFA", 20, "left", (25, 50), (1.0, 22.0, 22.0), 0.0),
    ):
        for ego, impact in product(_speeds(10, 60), impacts):
            words = f"ego {ego} km/h, cyclist {target} km/h from the {side}, at {impact}%{road}"
            crossing = ego, target, _SIDES[side], limit or target, impact
            yield Case(family, words, partial(_cyclist, *crossing, *obstruction, off_centre))


def _crossing_vehicle(body: Body, ego: int, target: int, side: int, limit: int) -> Layout:
    """The ego would hit a car a quarter along. A motorcycle would hit the ego a tenth along."""
    front = ego * KMH * LEAD_TIME
    if body is CAR:
        point = complex(front + body.width / 2, side * body.length / 4)
    else:
        point = complex(front - EGO.length / 10, side * (EGO.width + body.length) / 2)
    # Three cars are parked 2 m from the middle of the nearest lane, and end short of its path.
    corner = point.real + (complex(-21.0, LANE_WIDTH + 2.0) if side > 0 else complex(-24.0, -2.0))
    parked = _parked((LARGE_PARKED, SMALL_PARKED, SMALL_PARKED), corner, -1, 1j * side, 1.0)
    road = roads.crossroads(ego * KMH, point.real + side * LANE_WIDTH / 2, limit * KMH)
    crossing = _arriving(body, point, -1j * side, target, LEAD_TIME)
    return Layout(road, EGO, (crossing, *parked), LEAD_TIME + _CROSSING_TIME)


def _cyclist(
    ego: int,
    target: int,
    side: int,
    limit: int,
    impact: int,
    beside: float,
    until: float,
    steady: float,
    off_centre: float,
) -> Layout:
    """Two cars are parked `beside` its path `until` so far from the ego's [m].

    It rides the last `steady` metres at its speed, `off_centre` from the middle of its lane.
    """
    front = ego * KMH * LEAD_TIME
    point = complex(front + BICYCLE.width / 2, -side * _across(impact))
    start = steady + _CYCLIST_RUN_UP, _CYCLIST_RUN_UP
    cyclist = _arriving(BICYCLE, point, -1j * side, target, LEAD_TIME, start)
    corner = complex(front - beside, side * until)
    parked = _parked((LARGE_PARKED, SMALL_PARKED), corner, 1j * side, -1, 0.2)
    middle = point.real + side * (LANE_WIDTH / 2 - off_centre)
    road = roads.crossroads(ego * KMH, middle, limit * KMH)
    return Layout(road, EGO, (cyclist, *parked), LEAD_TIME + _CROSSING_TIME)


def _pedestrian_cases() -> Iterator[Case]:
    for family, body, target, side, impacts, start in (
        ("CPNA", ADULT, _WALKING, "right", (25, 50, 75), (4.0, 1.0)),
        ("CPFA", ADULT, 8, "left", (50,), (6.0, 1.5)),
        ("CPNCO", CHILD, _WALKING, "right", (25, 50, 75), (4.0, 1.0)),
    ):
        for ego, impact in product(_speeds(10, 60), impacts):
            words = f"ego {ego} km/h, pedestrian {target} km/h from the {side}, at {impact}%"
            layout = partial(_pedestrian, body, ego, target, _SIDES[side], impact, *start)
            yield Case(family, words, layout)


def _pedestrian(
    body: Body, ego: int, target: int, side: int, impact: int, aside: float, run_up: float
) -> Layout:
    """It sets off `aside` from the ego's path. A child does so 1 m beyond two parked cars."""
    front = ego * KMH * LEAD_TIME
    point = complex(front + body.width / 2, -side * _across(impact))
    start = aside + _across(impact), run_up
    targets = [_arriving(body, point, -1j * side, target, LEAD_TIME, start)]
    if body is CHILD:
        corner = complex(front - 1.0, side * (EGO.width / 2 + 1.0))
        targets += _parked((SMALL_PARKED, LARGE_PARKED), corner, -1, 1j * side, 1.0)
    return Layout(roads.street(ego * KMH), EGO, tuple(targets), LEAD_TIME + _CROSSING_TIME)


def _turning_cases() -> Iterator[Case]:
    def oncoming(family: str, body: Body, ego: int, target: int, y: float) -> Case:
        def place(point: complex, due: float) -> Target:
            return _arriving(body, complex(point.real + body.length / 2, y), -1, target, due)

        words = f"ego {ego} km/h turning left, target {target} km/h oncoming"
        return Case(family, words, partial(_turn, ego, y - body.width / 2, target, place))

    def walker(ego: int, side: str, direction: int, distance: float) -> Case:
        y = LANE_WIDTH / 2 + _SIDES[side] * _CROSSWALK

        def place(point: complex, due: float) -> Target:
            centre = complex(point.real, y)
            return _arriving(ADULT, centre, direction, _WALKING, due, (distance, 2.0))

        way = "the same way" if direction > 0 else "the opposite way"
        words = f"ego {ego} km/h turning {side}, pedestrian going {way}"
        near_side = y - _SIDES[side] * ADULT.width / 2
        return Case("CPTA", words, partial(_turn, ego, near_side, ego, place))

    for family, body in (("CCFtap", CAR), ("CMFtap", MOTORCYCLE)):
        for ego, target in product(_TURNS, (30, 45, 60)):
            yield oncoming(family, body, ego, target, LANE_WIDTH)
    for ego in _TURNS:
        yield from (walker(ego, "left", 1, 9.5), walker(ego, "left", -1, 6.0))
    yield from (walker(10, "right", 1, 6.0), walker(10, "right", -1, 9.5))
    for ego in _TURNS:
        yield oncoming("CBTA", BICYCLE, ego, 15, LANE_WIDTH / 2 + _CYCLE_PATH)


def _turn(ego: int, y: float, limit: int, place: Callable[[complex, float], Target]) -> Layout:
    """`place` is given the point and the time at which the middle of the ego's front reaches y."""
    speed, (radius, angle) = ego * KMH, _TURNS[ego] if y > 0 else _RIGHT_TURN
    turn = roads.quarter_turn(radius, math.radians(angle))
    turn = turn if y > 0 else turn.conjugate()
    steps = np.diff(turn)
    fronts = turn[1:] + steps / abs(steps) * EGO.length / 2
    driven = np.interp(abs(y), abs(fronts.imag), np.cumsum(abs(steps))) + EGO.length / 2
    start = max(speed * LEAD_TIME - driven, speed * _BEFORE_STEERING)
    point = start + complex(np.interp(abs(y), abs(fronts.imag), fronts))
    due = float(start + driven) / speed
    road = roads.side_road(speed, start, turn, limit * KMH)
    return Layout(road, EGO, (place(point, due),), due + _CROSSING_TIME)


def _across(impact: int) -> float:
    """Return how far a point of impact is past the middle of the ego's front [m]."""
    return EGO.width * (impact - 50) / 100


def _arriving(
    body: Body,
    point: complex,
    direction: complex,
    kmh: int,
    due: float,
    start: tuple[float, float] | None = None,
) -> Target:
    """Return a target that passes `point` at the time `due`.

    With `start`, it stands at first: that far from the point, and with that long a run-up [m].
    """
    speed = kmh * KMH
    run = Run(speed)
    if start:
        distance, run_up = start
        run = Run(0.0, (due - (distance + run_up) / speed, speed**2 / (2 * run_up), speed))
    origin = point - direction * run(due)
    return Target(body, lambda time: origin + direction * run(time), cmath.phase(direction))


def _parked(
    bodies: Iterable[Body], corner: complex, lengthways: complex, sideways: complex, gap: float
) -> Iterator[Target]:
    """Yield a row of cars that stretches from `corner` in two directions."""
    heading = cmath.phase(lengthways) if lengthways.imag else 0.0
    for body in bodies:
        centre = corner + (lengthways * body.length + sideways * body.width) / 2
        yield standing(body, centre, heading)
        corner += lengthways * (body.length + gap)
