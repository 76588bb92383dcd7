import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk_planner import Ego, Lane, Road
from risk_planner.maps import MapError, find_route, lanes_at, straight_road


def lane(lane_id, points, *successors):
    return Lane(lane_id, points, 4.0, 10.0, successors)


BLOCK = Road(
    (
        lane(0, [(0, 0), (100, 0)], 1, 4),
        lane(1, [(100, 0), (100, 100)], 2),
        lane(2, [(100, 100), (0, 100)], 3),
        lane(3, [(0, 100), (0, 0)], 0),
        lane(4, [(100, 0), (300, 0), (100, 100)], 2),
        lane(5, [(50, -50), (50, 50)]),
    )
)
"""A one-way square, a long way round one side of it, and a road that only crosses it."""
EGO = Ego(30.0, 0.0, 0.0, 0.0)


def test_the_shorter_way_is_taken():
    assert find_route(BLOCK, EGO, 50, 100) == (0, 1, 2)


def test_a_goal_ahead_on_the_same_lane_needs_no_other():
    assert find_route(BLOCK, EGO, 80, 0) == (0,)


def test_a_goal_behind_is_reached_round_the_block():
    assert find_route(BLOCK, EGO, 10, 0) == (0, 1, 2, 3, 0)


def test_a_goal_that_was_just_overshot_is_not_driven_round_to():
    assert find_route(BLOCK, EGO, 29.5, 0) == (0,)


def test_the_heading_chooses_between_lanes_that_cross():
    assert {each.id for each in lanes_at(BLOCK, 50, 0)} == {0, 5}
    assert find_route(BLOCK, EGO, 50, 0, 0.0) == (0,)
    with pytest.raises(MapError, match=r"no route leads from the ego on lane 0 to .* lane 5"):
        find_route(BLOCK, EGO, 50, 0, math.pi / 2)


def test_a_goal_at_the_kerb_belongs_to_the_nearest_lane():
    assert find_route(BLOCK, EGO, 80, -3) == (0,)


@pytest.mark.parametrize(
    ("ego", "goal", "cause"),
    [
        (EGO, (80, 30), r"the goal at \(80.0, 30.0\) is not on a lane"),
        (EGO, (80, 0, math.pi), "the goal .* faces against its lane"),
        (EGO, (math.nan, 0), "the goal's pose is non-finite"),
        (Ego(20, 20, 0, 0), (80, 0), "the ego .* is not on a lane"),
    ],
)
def test_a_pose_that_fits_no_lane_is_named(ego, goal, cause):
    with pytest.raises(MapError, match=cause):
        find_route(BLOCK, ego, *goal)


@given(start=st.integers(0, 3), end=st.integers(0, 3), heading=st.floats(-math.pi, math.pi))
def test_a_route_crosses_a_straight_road_one_lane_at_a_time(start, end, heading):
    road = straight_road(4, 500, 3.0, x=691_000.25, y=5_334_000.75, heading=heading)
    route = find_route(road, Ego(*road.lane(start).pose_at(10), 0), *road.lane(end).pose_at(400))
    assert (route[0], route[-1], len(route)) == (start, end, abs(end - start) + 1)
    for before, after in itertools.pairwise(map(road.lane, route)):
        side = {before.left: 3.0, before.right: -3.0}[after.id]
        assert before.project(*after.centre[0]) == pytest.approx((0, side), abs=1e-6)


@pytest.mark.parametrize(
    "bad", [{"lanes": 0}, {"length": -1}, {"lane_width": 0}, {"heading": math.inf}]
)
def test_a_straight_road_names_its_bad_number(bad):
    with pytest.raises(MapError, match=next(iter(bad))):
        straight_road(**bad)
