"""How other drivers are expected to take the bends and forks ahead of them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import Ego, Lane, Planner, PlannerConfig, Road, Scene, Vehicle
from risk_planner.world.arc_speeds import BRAKING, CORNERING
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


@pytest.mark.parametrize(("speed", "share"), [(5.0, 0.5), (14.0, 0.0)])
def test_a_car_that_is_too_fast_for_a_turning_goes_straight_on(speed, share):
    ends = tracks(fork(6.0), 94.0, speed, 4)[:, -1]
    assert np.mean(ends[:, 1] < -1) == pytest.approx(share, abs=0.12)


def test_a_car_slows_in_time_for_a_corner_that_begins_gently():
    x = tracks(fork(6.0, straight_on=False), 50.0, 14.0, 9)[..., 0]
    assert np.quantile(x.max(axis=1), 0.95) < 109 + 0.8


@settings(max_examples=20, deadline=None, derandomize=True)
@given(radius=st.floats(6, 30))
def test_the_speed_at_a_lanes_start_leaves_room_to_brake_for_its_corner(radius):
    lanes = LaneTable(fork(radius, straight_on=False))
    in_time = CORNERING * radius + 2 * BRAKING * 103
    assert lanes.table["squared_speed"][0] == pytest.approx(in_time, rel=0.15)
