import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk_planner import Ego, Lane, Road
from risk_planner.maps import MapError, find_route, lanes_at, load_lanelet2, straight_road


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


@pytest.mark.parametrize(
    ("name", "ego", "goal", "lanes"),
    [
        ("short_lane", (5, 1.75, 0), (39, 1.75), 1),
        ("dashed_then_solid", (5, 1.75, 0), (130, 1.75), 3),
        ("dashed_then_solid", (35, 1.75, 0), (80, 5.25), 3),
        ("fork", (24, 1.75, 0), (36.75, -50), 2),
    ],
)
def test_the_small_maps_are_crossed_by_the_fewest_lanes(cases, name, ego, goal, lanes):
    road = load_lanelet2(cases / f"{name}.osm")
    route = find_route(road, Ego(*ego, 0), *goal)
    assert len(route) == lanes
    assert road.lane(route[0]) in lanes_at(road, *ego)
    assert road.lane(route[-1]) in lanes_at(road, *goal)


def test_a_ring_is_driven_round_to_a_goal_just_behind(cases):
    road = load_lanelet2(cases / "ring.osm")
    route = find_route(road, Ego(15, 25.98, 2.618, 0), 21.21, 21.21)
    assert route[0] == route[-1]
    assert len(route) == len(road.lanes) + 1


def test_a_goal_overshot_into_the_next_lane_is_not_driven_round_to():
    road = Road((lane(0, [(0, 0), (50, 0)], 1), lane(1, [(50, 0), (99, 0)])))
    assert find_route(road, Ego(50.5, 0, 0, 0), 49.5, 0) == (0,)
    with pytest.raises(MapError, match="the goal is behind the ego"):
        find_route(road, Ego(40, 0, 0, 0), 30, 0)


def test_a_route_does_not_start_on_a_lane_that_only_crosses_the_egos():
    ours, across = lane(0, [(0, 0), (200, 0)], 2), lane(1, [(40, -10), (60, 10)], 2)
    road = Road((ours, across, lane(2, [(200, 0), (300, 0)])))
    assert find_route(road, Ego(50, 0, 0, 0), 290, 0) == (0, 2)


def test_a_goal_may_be_on_a_shoulder_but_not_past_it():
    road = Road((dataclasses.replace(lane(0, [(0, 0), (100, 0)]), right_shoulder=4.0),))
    assert find_route(road, EGO, 80, -5) == (0,)
    with pytest.raises(MapError, match="not on a lane"):
        find_route(road, EGO, 80, 5)


def carriageway(cuts, lanes=2, solid=(), limit=10.0):
    """Lane 100 * k + i is the i-th piece of the k-th lane from the right."""
    pieces = list(enumerate(itertools.pairwise(cuts)))
    return [
        Lane(
            100 * k + i,
            [(start, 4 * k), (end, 4 * k)],
            4.0,
            limit,
            successors=(100 * k + i + 1,) if i + 1 < len(pieces) else (),
            left=100 * (k + 1) + i if k + 1 < lanes and i not in solid else None,
            right=100 * (k - 1) + i if k and i not in solid else None,
        )
        for k in range(lanes)
        for i, (start, end) in pieces
    ]


@given(
    cuts=st.sets(st.integers(1, 99), max_size=15),
    solid=st.sets(st.integers(0, 15)),
    start=st.integers(0, 50),
    end=st.integers(51, 100),
    changes=st.integers(1, 2),
)
def test_there_is_a_route_just_if_each_change_has_room(cuts, solid, start, end, changes):
    cuts = [0, *sorted(cuts), 100]
    road = Road(carriageway(cuts, 3, solid))
    dashed = [np.searchsorted(cuts, x, "right") - 1 not in solid for x in range(start, end)]
    room = sum(len(list(run)) // 15 for is_dashed, run in itertools.groupby(dashed) if is_dashed)
    if room < changes:
        with pytest.raises(MapError, match="no route leads"):
            find_route(road, Ego(start, 0, 0, 0), end, 4 * changes)
        return
    route = find_route(road, Ego(start, 0, 0, 0), end, 4 * changes)
    steps = list(itertools.pairwise(map(road.lane, route)))
    assert all(after.id in (*before.successors, before.left) for before, after in steps)
    assert sum(after.id == before.left for before, after in steps) == changes


def test_a_change_with_no_room_is_named():
    with pytest.raises(MapError, match="too little room to change from lane 0 to 100"):
        find_route(Road(carriageway([0, 100])), EGO, 40, 4)


def test_a_roomy_change_is_preferred_to_a_cramped_one():
    road = Road(carriageway([0, 20, 40, 200], solid={1}, limit=30.0))
    assert find_route(road, Ego(0, 0, 0, 0), 190, 4) == (0, 1, 2, 102)


@pytest.mark.parametrize(
    ("x", "speed", "route"), [(70, 5, (0, 100)), (70, 30, (0, 7, 100)), (85, 0, (0, 7, 100))]
)
def test_a_change_that_comes_too_soon_is_driven_round_to(x, speed, route):
    right, left = carriageway([0, 100], limit=30.0)
    turn = np.linspace(-math.pi / 2, math.pi / 2, 50)
    out = np.column_stack((100 + 20 * np.cos(turn), 20 + 20 * np.sin(turn)))
    back = np.column_stack((-18 * np.cos(turn), 22 - 18 * np.sin(turn)))
    loop = lane(7, np.concatenate((out, back)), 100)
    road = Road((dataclasses.replace(right, successors=(7,)), left, loop))
    assert find_route(road, Ego(x, 0, 0, speed), 95, 4) == route


def test_a_ramp_is_changed_into_only_where_it_lies_beside_the_road():
    main = Lane(0, [(0, 0), (500, 0)], 4.0, 10.0, right=1)
    road = Road((main, Lane(1, [(200, -4), (300, -4)], 4.0, 10.0, left=0)))
    assert find_route(road, EGO, 220, -4) == (0, 1)
    with pytest.raises(MapError, match="too little room"):
        find_route(road, EGO, 210, -4)


@pytest.mark.parametrize(
    ("radius", "other_way", "turn"), [(5, True, 1), (4, True, 2), (4, False, 1)]
)
def test_a_turn_too_tight_for_a_car_is_the_last_resort(radius, other_way, turn):
    angles = np.linspace(0, math.pi, 40)
    tight = np.column_stack((100 + radius * np.sin(angles), radius * (1 - np.cos(angles))))
    wide = np.column_stack((300 + 30 * np.sin(angles), 30 * (1 - np.cos(angles))))
    road = Road(
        (
            lane(0, [(0, 0), (100, 0)], 1, *[2] * other_way),
            lane(1, tight, 3),
            lane(2, [(100, 0), *wide, (280, 60), (120, 2 * radius), (100, 2 * radius)], 3),
            lane(3, [(100, 2 * radius), (0, 2 * radius)]),
        )
    )
    assert find_route(road, EGO, 10, 2 * radius) == (0, turn, 3)
