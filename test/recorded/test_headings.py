"""Headings that are askew of the way the cars go."""

import math

import pytest

from risk_planner import Vehicle
from sim_bridge.recorded.headings import straightened
from sim_bridge.recorded.recording import Track


def eastward(headings):
    return {
        car: Track(
            0,
            tuple(
                Vehicle(car, x, 0.0, angle, 10 * math.cos(angle), 10 * math.sin(angle))
                for x in range(20)
            ),
        )
        for car, angle in enumerate(headings)
    }


def test_an_angle_that_all_cars_share_is_taken_out():
    state = straightened(eastward([0.034] * 6))[0].states[3]
    assert (state.x, state.heading, state.vx, state.vy) == pytest.approx((3, 0, 10, 0), abs=1e-9)


@pytest.mark.parametrize("headings", [[0.034] * 2, [-0.03, 0.0, 0.02, 0.04, 0.06], [0.5] * 6])
def test_other_headings_are_kept(headings):
    assert straightened(eastward(headings)) == eastward(headings)
