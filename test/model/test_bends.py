"""How other drivers are expected to take the bends and forks ahead of them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import Ego, Lane, Planner, PlannerConfig, Road, Scene, Vehicle
from risk_planner.world.arc_speeds import DRIVER_BRAKING, DRIVER_CORNERING
from risk_planner.world.lane_table import LaneTable


def right_turn(radius):
    """Return a line from (100, 0): nearly straight for 3 m, round a corner, and on."""
    angles = np.linspace(0, np.pi / 2, 9)
    corner = np.c_[103 + radius * np.sin(angles), radius * (np.cos(angles) - 1) - 0.05]
    return [(100.0, 0.0), *corner, (103 + radius, -200.0)]


def fork(radius, straight_on=True):
    ways = (1, 2) if straight_on else (1,)
    return Road(
        [
            Lane(0, [(0, 0), (100, 0)], 3.5, 14.0, successors=ways),
            Lane(1, right_turn(radius), 3.5, 14.0, open_end=True),
            Lane(2, [(100, 0), (300, 0)], 3.5, 14.0, open_end=True),
            Lane(3, [(0, 30), (300, 30)], 3.5, 14.0, open_end=True),
        ]
    )


def tracks(road, x, speed, steps):
    scene = Scene(0.0, road, Ego(80.0, 30.0, 0.0, 0.0), (Vehicle(1, x, 0.0, 0.0, speed, 0.0),))
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=16))
    return planner.forecast(scene, steps).tracks[:, :, 1]


@pytest.mark.parametrize(("speed", "share"), [(5.0, 0.25), (14.0, 0.0)])
def test_a_car_that_is_too_fast_for_a_turning_goes_straight_on(speed, share):
    ends = tracks(fork(6.0), 94.0, speed, 4)[:, -1]
    assert np.mean(ends[:, 1] < -2) == pytest.approx(share, abs=0.08)


def test_a_car_slows_in_time_for_a_corner_that_begins_gently():
    x = tracks(fork(6.0, straight_on=False), 50.0, 14.0, 9)[..., 0]
    assert np.quantile(x.max(axis=1), 0.95) < 109 + 1.4  # Drivers wander by 1.15 m at most.


@settings(max_examples=20, deadline=None, derandomize=True)
@given(radius=st.floats(6, 30))
def test_the_speed_at_a_lanes_start_leaves_room_to_brake_for_its_corner(radius):
    lanes = LaneTable(fork(radius, straight_on=False))
    in_time = DRIVER_CORNERING * radius + 2 * DRIVER_BRAKING * 103
    assert lanes.table["squared_speed"][0] == pytest.approx(in_time, rel=0.15)


@pytest.mark.parametrize(("speed", "least", "most"), [(5.0, 0.1, 0.8), (15.0, 0.0, 0.03)])
def test_at_the_mouth_of_a_turning_a_cars_speed_says_whether_it_is_on_it(speed, least, most):
    ends = tracks(fork(6.0), 101.0, speed, 3)[:, -1]
    assert least <= np.mean(ends[:, 1] < -2) <= most


def inside_a_circle(length, angle):
    """Return how far inside its lane a vehicle is after 4 s, from so far round or short of it."""
    angles, at = np.linspace(0, 5, 60), max(angle, 0.0)
    line = [(-50, -12), *(12 * np.c_[np.sin(angles), -np.cos(angles)])]
    road = Road([Lane(0, line, 3.5, 5.0, open_end=True), Lane(1, [(0, 30), (300, 30)], 3.5, 9.0)])
    x, y = 12 * (np.sin(at) + angle - at), -12 * np.cos(at)
    car = Vehicle(1, x, y, at, 5 * np.cos(at), 5 * np.sin(at), length, 2.0)
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=16))
    ends = planner.forecast(Scene(0.0, road, Ego(10.0, 30.0, 0.0, 0.0), (car,)), 4).tracks[:, -1, 1]
    return 12 - np.hypot(*ends[:, :2].T)


@pytest.mark.parametrize("angle", [-0.3, 0.5])
def test_a_car_holds_its_lane_through_a_tight_bend(angle):
    inside = inside_a_circle(4.5, angle)
    assert abs(np.median(inside)) < 0.25 and np.quantile(np.abs(inside), 0.99) < 1.4


def test_a_lorry_cuts_the_corner():
    assert np.median(inside_a_circle(12.0, -0.3)) > 0.8
