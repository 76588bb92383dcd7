"""UN R157's tests: fixed samples of three grids, and those of the track. Speeds are in km/h."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from risk_planner import Kind
from sim_bridge.catalogues import roads
from sim_bridge.catalogues.case import KMH, Body, Case, Layout, Target, standing
from sim_bridge.catalogues.edges import EDGES, LATERAL_SPEEDS
from sim_bridge.catalogues.roads import LANE_WIDTH
from sim_bridge.hazards.case import Run, ease

Cell = TypeVar("Cell")

CAR = Body(4.3, 1.9)
"""Every car of the grids, the ego included."""
TRACK_CAR = Body(5.0, 2.0)
"""Every car of the track tests, the ego included."""
TRUCK = Body(18.75, 2.5)
MOTORBIKE = Body(2.2, 0.9)
PERSON = Body(0.3, 0.5, Kind.PEDESTRIAN)

SPEED_PAIRS = (
    *((ego, other) for ego in range(20, 61, 10) for other in range(10, ego, 10)),
    *((ego, other) for ego in range(70, 131, 20) for other in range(10, ego, 30)),
)
"""The speeds of the ego and of the car that cuts in."""
_CUT_INS = 120
"""The cells that are drawn from the cut-in grids."""
_CUT_OUTS = 40
"""The cells that are drawn from the cut-out grid."""
_BRAKINGS = 30
"""The cells that are drawn from the grid of braking leaders."""
_HARD_CUT_INS = ((60, 10, 4, 1.0), (90, 10, 31, 0.6), (130, 40, 77, 0.5))
"""Cells that are always driven, because braking too hard or too gently collides in them."""
_HARD_CUT_OUT = (130, 47, 2.9)
"""A cell that is always driven, because it takes a gap of over 2 s."""
_GRAVITY = 9.81
"""[m/s^2]"""
_LATERAL_ACCELERATION = 1.5
"""The rate at which a car that cuts in gains its lateral speed [m/s^2]."""
_WANDERING = 0.375
"""The standing car shows once the leader has moved this far sideways [m]."""
_TIME_GAP = 2.0
"""The gap to a leader, unless the driver keeps its own [s]."""
_CLOSE_GAP = 1.0
"""A driver that keeps its own gap drops back from this one [s]."""
_SETTLING = 12.0
"""The time that it has to drop back, before the leader does anything [s]."""
_AFTERMATH = 6.0
"""A test goes on for this long after the ego would have reached the target [s]."""
_MAX_DURATION = 35.0
"""The longest that a test of the grids lasts, once the target has begun its move [s]."""
_TRACK_LEAD_TIME = 6.0
"""A track test begins this long before the ego would reach the target [s]."""
_WALKING = 5 * KMH
"""The crossing pedestrian's speed [m/s]."""
_VERGE = 5.0
"""It sets off this far from the middle of the ego's lane [m]."""
_CROWDING = 0.5
"""The side vehicle is this far from the middle of its lane, towards the ego [m]."""
_SWERVE = 1.5
"""How far the swerving leader moves to each side [m]."""
_SWERVE_ACCELERATION = 0.3
"""Its greatest lateral acceleration [m/s^2]."""


def r157_cases() -> Iterator[Case]:
    yield from _cut_in_cases()
    yield from _leader_cases()
    yield from _track_cases()


def cut_in_gaps(ego: int) -> range:
    """Return the gaps of the cut-in grid that has this speed [m]."""
    return range(1, 60) if ego <= 60 else range(1, 120, 2)


def cut_in(ego: int, other: int, gap: int, lateral: float, note: str = "") -> Case:
    words = f"ego {ego} km/h, other {other} km/h, gap {gap} m, sideways {lateral:.1f} m/s{note}"
    return Case("cut-in", words, partial(_cut_in, ego * KMH, other * KMH, gap, lateral))


def _sample(cells: Sequence[Cell], count: int) -> list[Cell]:
    """NumPy promises never to change what `RandomState` draws."""
    drawn = np.random.RandomState(157).choice(len(cells), count, replace=False)
    return [cells[index] for index in sorted(drawn)]


def _cut_in_cases() -> Iterator[Case]:
    grid = [
        (ego, other, gap, tenths / 10)
        for ego, other in SPEED_PAIRS
        for gap, tenths in product(cut_in_gaps(ego), range(18))
    ]
    notes = dict.fromkeys((*_sample(grid, _CUT_INS), *_HARD_CUT_INS), "")
    for (ego, other), edges in EDGES.items():
        for lateral, (near, far) in zip(LATERAL_SPEEDS, edges, strict=True):
            for gap, note in ((near, ", near edge"), (far, ", far edge")):
                if gap is not None:
                    notes[ego, other, gap, lateral] = note
    for cell in sorted(notes):
        yield cut_in(*cell, notes[cell])


def _cut_in(speed: float, other: float, gap: float, lateral: float) -> Layout:
    """The gap holds once the lateral speed is reached, with the car in the middle of its lane."""
    ramp = lateral / _LATERAL_ACCELERATION
    drift = Run(0.0, (0.0, _LATERAL_ACCELERATION, lateral))
    x, y = gap + CAR.length / 2 + (speed - other) * ramp, LANE_WIDTH + drift(ramp)
    car = Target(CAR, lambda time: complex(x + other * time, max(y - drift(time), 0.0)))
    overlaps = (LANE_WIDTH - CAR.width) / lateral if lateral else 0.0
    duration = min(max(gap / (speed - other), overlaps) + _AFTERMATH, _MAX_DURATION)
    return Layout(roads.carriageway(speed), CAR, (car,), ramp + duration)


def _leader_cases() -> Iterator[Case]:
    gaps = {False: f"{_TIME_GAP:g} s behind", True: "at its own gap"}
    grid = product(range(10, 131, 10), range(2, 148, 5), (n / 10 for n in range(1, 30, 2)))
    cells = _sample([cell for cell in grid if _leader_gets_by(*cell)], _CUT_OUTS)
    for (ego, beyond, lateral), own in product(sorted({*cells, _HARD_CUT_OUT}), gaps):
        words = f"ego {ego} km/h {gaps[own]}, standing car {beyond} m on, sideways {lateral} m/s"
        yield Case("cut-out", words, partial(_cut_out, ego * KMH, beyond, lateral, own))
    brakings = list(product(range(12, 129, 2), (n / 20 for n in range(1, 20))))
    for (ego, rate), own in product(_sample(brakings, _BRAKINGS), gaps):
        words = f"ego {ego} km/h {gaps[own]}, leader braking {rate} g"
        yield Case("braking", words, partial(_braking, ego * KMH, rate * _GRAVITY, own))


def _leader_gets_by(ego: int, beyond: float, lateral: float) -> bool:
    """Whether the strip that the leader sweeps misses the standing car's nearest corner."""
    angle = math.atan2(lateral, ego * KMH)
    return (beyond + CAR.length / 2) * math.sin(angle) > CAR.width / 2 * (1 + math.cos(angle))


def _following(speed: float, own_gap: bool) -> tuple[float, float]:
    """Return the gap to the leader at the start [m], and the time at which it acts [s]."""
    return (_CLOSE_GAP * speed, _SETTLING) if own_gap else (_TIME_GAP * speed, 0.0)


def _cut_out(speed: float, beyond: float, lateral: float, own_gap: bool) -> Layout:
    gap, onset = _following(speed, own_gap)
    x = gap + CAR.length / 2

    def position(time: float) -> complex:
        return complex(x + speed * time, min(max(time - onset, 0.0) * lateral, LANE_WIDTH))

    spot = position(onset) + CAR.length + beyond
    hidden = Target(CAR, lambda _: spot, revealed=onset + _WANDERING / lateral)
    duration = onset + min(_TIME_GAP + beyond / speed + _AFTERMATH, _MAX_DURATION)
    targets = Target(CAR, position), hidden
    return Layout(roads.carriageway(speed), CAR, targets, duration, gap if own_gap else None)


def _braking(speed: float, rate: float, own_gap: bool) -> Layout:
    gap, onset = _following(speed, own_gap)
    run, stop = Run(speed, (onset, rate, 0.0)), onset + speed / rate
    leader = Target(CAR, lambda time: gap + CAR.length / 2 + run(min(time, stop)))
    duration = onset + min(speed / rate + _AFTERMATH, _MAX_DURATION)
    return Layout(roads.carriageway(speed), CAR, (leader,), duration, gap if own_gap else None)


def _track_cases() -> Iterator[Case]:
    bodies = {"person": PERSON, "motorbike": MOTORBIKE, "car": TRACK_CAR, "truck": TRUCK}
    for ego, name, offset, radius in product((20, 60), bodies, (-1.75, 0.0, 1.0), (None, 250.0)):
        road = f"radius {radius:g} m" if radius else "straight"
        words = f"ego {ego} km/h, {name} {offset:g} m left of centre, {road}"
        layout = partial(_blocked_lane, ego * KMH, bodies[name], offset, radius)
        yield Case("blocked-lane", words, layout)
    for ego, (name, side) in product(range(10, 61, 10), (("right", -1), ("left", 1))):
        words = f"ego {ego} km/h, from the {name}"
        yield Case("pedestrian", words, partial(_pedestrian, ego * KMH, side))
    for ego, ahead in product((20, 60), (-5, 0, 5)):
        words = f"ego {ego} km/h, truck {ahead} m ahead"
        yield Case("side-vehicle", words, partial(_side_vehicle, ego * KMH, ahead))
    for ego in (20, 40, 60):
        yield Case("swerving-leader", f"ego {ego} km/h", partial(_swerving_leader, ego * KMH))


def _track(speed: float, target: Target, radius: float | None = None) -> Layout:
    road = roads.carriageway(speed, radius)
    return Layout(road, TRACK_CAR, (target,), _TRACK_LEAD_TIME + _AFTERMATH)


def _blocked_lane(speed: float, body: Body, offset: float, radius: float | None) -> Layout:
    station = speed * _TRACK_LEAD_TIME + body.length / 2
    heading = station / radius if radius else 0.0
    return _track(speed, standing(body, roads.along(station, offset, radius), heading), radius)


def _pedestrian(speed: float, side: int) -> Layout:
    def position(time: float) -> complex:
        aside = min(_WALKING * (_TRACK_LEAD_TIME - time), _VERGE)
        return complex(speed * _TRACK_LEAD_TIME + PERSON.width / 2, side * max(aside, -_VERGE))

    return _track(speed, Target(PERSON, position, -side * math.pi / 2))


def _side_vehicle(speed: float, ahead: float) -> Layout:
    start = complex(ahead - TRACK_CAR.length / 2, LANE_WIDTH - _CROWDING)
    return _track(speed, Target(TRUCK, lambda time: start + speed * time))


def _swerving_leader(speed: float) -> Layout:
    """It moves to the left, back, to the right, and back."""
    move = math.pi * math.sqrt(_SWERVE / 2 / _SWERVE_ACCELERATION)
    signs = 1, -1, -1, 1

    def position(time: float) -> complex:
        offset = sum(sign * ease(time - n * move, move) for n, sign in enumerate(signs))
        return complex(speed * (time + _TIME_GAP) + TRACK_CAR.length / 2, _SWERVE * offset)

    leader = Target(TRACK_CAR, position)
    return Layout(roads.carriageway(speed), TRACK_CAR, (leader,), len(signs) * move)
