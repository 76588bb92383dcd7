import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import Ego, Lane, Mission, Road, Scene, Vehicle
from risk_planner.world import arcs
from risk_planner.world.lane_table import LaneTable


@settings(max_examples=50)
@given(st.lists(st.tuples(st.floats(-0.1, 0.1), st.integers(1, 40)), min_size=1, max_size=6))
def test_arcs_follow_any_centre_line_to_within_the_tolerance(bends):
    headings = np.cumsum(np.concatenate([[curvature] * metres for curvature, metres in bends]))
    points = np.cumsum([[0, 0], *zip(np.cos(headings), np.sin(headings), strict=True)], axis=0)
    shapes = LaneTable(Road((Lane(0, points, 4.0, 10.0),))).shapes[:-1]
    drawn = []
    for x, y, heading, curvature, length in shapes:
        along = heading + curvature * (np.arange(2000) + 0.5) * length / 2000
        drawn.append(
            [x, y] + np.cumsum(np.c_[np.cos(along), np.sin(along)], axis=0) * length / 2000
        )
    misses = np.linalg.norm(points[:, None] - np.concatenate(drawn), axis=2).min(axis=1)
    assert misses.max() < arcs.TOLERANCE + 0.07
    assert len(shapes) <= 4 * len(bends)


@pytest.mark.parametrize(
    ("x", "y", "heading", "touches"),
    [(5.1, 0, 0, True), (5.4, 0, 0, False), (0, 2.1, 0, True), (0, 2.4, 0, False),
     (0, 3.6, math.pi / 2, True), (4.6, 3.3, -math.pi / 4, False)],
)  # fmt: skip
def test_a_collision_is_two_outlines_within_the_clearance(planner, x, y, heading, touches):
    road = Road((Lane(0, np.array([[-50, 0], [500, 0]]), 4.0, 10.0),))
    scene = Scene(0.0, road, Ego(0, 0, 0, 0), (Vehicle(1, x, y, heading, 0, 0),))
    assert planner.costs(scene)[0] == touches


def test_headway_costs_in_proportion_to_the_missing_gap(planner):
    road = Road((Lane(0, np.array([[-50, 0], [500, 0]]), 4.0, 30.0),))
    wanted = planner.config.headway * 20
    scene = Scene(0.0, road, Ego(0, 0, 0, 20), (Vehicle(1, 5 + wanted / 4, 0, 0, 20, 0),))
    assert planner.costs(scene)[2] == pytest.approx(0.75)


def test_running_past_the_end_of_a_lane_costs_every_step_that_is_left(planner):
    road = Road((Lane(0, np.array([[0, 0], [60, 0]]), 4.0, 30.0),))
    scene = Scene(0.0, road, Ego(10, 0, 0, 20), (), Mission(speeds=(20.0,)))
    assert planner.forecast(scene, 10, rollouts=1).losses[0].tolist() == [0, 0.8, 0, 0, 0, 0]
