"""An ego that is stuck behind what stands partly in its way."""

import math

import numpy as np
import pytest

from risk_eval.closed_loop import gap
from risk_eval.closed_loop.surface import overhang
from risk_planner import Ego, Kind, Lane, Road, Vehicle

RADIUS, WIDTH = 9.0, 3.5


def on_bend(angle, outwards, side):
    """The pose so far round a bend that starts at (50, 0), and so far outside the lane's centre."""
    radius = RADIUS + outwards
    return 50 + radius * math.sin(angle), side * (RADIUS - radius * math.cos(angle)), side * angle


def bend(side):
    arc = [on_bend(angle, 0.0, side)[:2] for angle in np.linspace(0, math.pi / 2, 16)]
    return Road([Lane(0, [(0, 0), *arc, (50 + RADIUS, side * 200)], WIDTH, 12.0, open_end=True)])


def drive_past(run, side, body):
    result = run(bend(side), Ego(46.0, 0.0, 0.0, 0.0, 4.7, 1.85), lambda time: [body], 24)
    egos = [scene.ego for scene in result.scenes]
    assert min(gap(ego, body) for ego in egos) > 0.12
    assert overhang(bend(side), egos).max() < 0.3
    return side * egos[-1].y > 15


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("outwards", [-1.2, -1.1])
def test_it_gets_round_a_person_on_the_inside_of_a_tight_bend(run, side, outwards):
    person = Vehicle(1, *on_bend(0.5, outwards, side), 0.0, 0.0, 0.4, 0.4, Kind.PEDESTRIAN)
    assert drive_past(run, side, person)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("outwards", [2.2, 2.5])
def test_it_gets_by_a_long_lorry_on_the_outside_of_a_tight_bend(run, side, outwards):
    lorry = Vehicle(1, *on_bend(0.8, outwards, side), 0.0, 0.0, 12.0, 2.5)
    assert drive_past(run, side, lorry)


@pytest.mark.parametrize("outwards", [-0.9, 0.0, 0.3])
def test_it_waits_where_there_is_no_room(run, outwards):
    person = Vehicle(1, *on_bend(0.5, outwards, 1), 0.0, 0.0, 0.4, 0.4, Kind.PEDESTRIAN)
    assert not drive_past(run, 1, person)
