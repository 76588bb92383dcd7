"""Who gives way to the ego depends on the branch that they take, and shows which that is."""

import math

import numpy as np
import pytest

from risk_planner import Ego, Lane, Mission, Road, Scene, Vehicle

ANGLES = np.linspace(0, np.pi / 2, 12)
LEFT_TURN = np.c_[15 - 25 * np.sin(ANGLES), 25 * np.cos(ANGLES) - 21.5]
JUNCTION = Road(
    [
        Lane(0, [(-100, 0), (200, 0)], 3.5, 14.0, open_end=True),
        Lane(1, [(150, 3.5), (15, 3.5)], 3.5, 14.0, successors=(2, 3)),
        Lane(2, [(15, 3.5), (-100, 3.5)], 3.5, 14.0, open_end=True),
        Lane(3, [*LEFT_TURN, (-10, -80)], 3.5, 14.0, open_end=True, yields_to=(0,)),
    ]
)
"""The ego goes east. Oncoming cars go straight on, or give way to it and turn left."""


def oncoming(planner, x, speed, ego_x, steps):
    """Return the tracks of an oncoming car, while the ego holds 5 m/s."""
    car = Vehicle(1, x, 3.5, math.pi, -speed, 0.0)
    scene = Scene(0.0, JUNCTION, Ego(ego_x, 0.0, 0.0, 5.0), (car,), Mission((0,)))
    track = [(ego_x + tick, 0.0, 0.0, 5.0) for tick in range(5 * steps + 1)]
    return planner.forecast(scene, steps, track).tracks[:, :, 1]


def test_only_the_oncoming_cars_that_turn_wait_for_the_ego(planner):
    x, y = oncoming(planner, 25.0, 7.0, -18.0, 4)[:, -1, :2].T
    drove_on = (x < 2) & (y > 3)
    assert drove_on.mean() == pytest.approx(0.75, abs=0.1)
    assert np.mean(y < 1) < 0.03  # Only those who overlook it.


@pytest.mark.parametrize(("ego_x", "share"), [(-4.0, 0.03), (-90.0, 0.25)])
def test_a_car_that_could_not_give_way_is_hardly_about_to_turn(planner, ego_x, share):
    y = oncoming(planner, 18.0, 12.0, ego_x, 1)[:, -1, 1]
    assert np.mean(y < 3.2) == pytest.approx(share, abs=0.2 * share + 0.04)
