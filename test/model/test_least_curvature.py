"""The line along which a car that tracks its trajectory takes a bend."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner.paths.least_curvature import ease_bends
from risk_planner.paths.smoothing import curvatures, headings

LENGTH, COUNT, BEND_START = 4.7, 450, 200
radii, angles, sides = st.floats(7, 25), st.floats(0.8, 2.0), st.sampled_from([-1, 1])


def corner(radius, angle, side):
    """Return points a metre apart: a straight, an arc, and a straight."""
    heading = side * np.clip((np.arange(COUNT) - BEND_START) / radius, 0, angle)
    return np.cumsum(np.column_stack((np.cos(heading), np.sin(heading))), axis=0)


def eased(line, room, harmless=0.015):
    return ease_bends(line, np.full(COUNT, room), np.full(COUNT, harmless), LENGTH)


def sharpest(line):
    return np.abs(curvatures(line, headings(line))).max()


@settings(deadline=None, max_examples=40)
@given(radii, angles, sides, st.floats(0.01, 0.9))
def test_it_keeps_within_its_room_and_is_centred_far_from_the_bend(radius, angle, side, room):
    line = corner(radius, angle, side)
    shifts = np.linalg.norm(eased(line, room) - line, axis=1)
    assert shifts.max() < room
    assert max(shifts[:20].max(), shifts[-20:].max()) < 0.05


@settings(deadline=None, max_examples=40)
@given(st.floats(7, 12), st.floats(0.8, np.pi / 2), sides)
def test_it_is_gentler_than_the_lane_round_a_street_corner(radius, angle, side):
    """A longer bend has to keep its radius in the middle."""
    line = corner(radius, angle, side)
    assert sharpest(eased(line, 0.6)) < sharpest(line)


def test_a_left_turn_mirrors_a_right_turn():
    left, right = (eased(corner(10.0, 1.5, side), 0.6) for side in (1, -1))
    np.testing.assert_allclose(left * (1, -1), right, atol=1e-6)


def test_a_bend_that_costs_no_speed_is_left_alone():
    line = corner(40.0, 1.0, 1)
    np.testing.assert_array_equal(eased(line, 0.6, harmless=0.03), line)
