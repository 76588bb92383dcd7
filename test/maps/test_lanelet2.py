import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner.maps import MapError, load_lanelet2

KMH = 1 / 3.6


def test_a_lane_runs_midway_between_its_bounds(osm):
    osm.eastward(1)
    lane = osm.load().lane(1)
    assert lane.centre.tolist() == [[0, 2], [100, 2]]
    assert lane.width == pytest.approx(4)
    assert not lane.open_end


@settings(max_examples=40)
@given(
    turn=st.floats(-5.0, 5.0).filter(lambda turn: abs(turn) > 0.1),
    left_step=st.sampled_from([1, -1]),
    right_step=st.sampled_from([1, -1]),
    offset=st.sampled_from([(0.0, 0.0), (691_234.567, 5_334_567.891)]),
)
def test_a_bend_is_the_same_however_and_wherever_its_bounds_are_drawn(
    new_map, turn, left_step, right_step, offset
):
    radius = math.copysign(20.0, turn)

    def arc(leftward, points):
        angles = np.linspace(0, turn, points)
        x, y = (radius - leftward) * np.sin(angles), radius - (radius - leftward) * np.cos(angles)
        return (np.column_stack((x, y)) + offset).tolist()

    osm = new_map()
    osm.lanelet(1, osm.way(arc(2, 90)[::left_step]), osm.way(arc(-2, 70)[::right_step]))
    lane = osm.load().lane(1)
    assert np.abs(lane.centre[[0, -1]] - arc(0, 2)).max() < 1e-6
    assert np.hypot(*(lane.centre - offset - (0, radius)).T) == pytest.approx(20, abs=0.02)
    assert lane.width == pytest.approx(4, abs=0.02)


def test_a_drawn_centre_line_is_used_in_the_driving_direction(osm):
    osm.eastward(1, members=[("centerline", osm.way([(100, 1.5), (0, 1.5)]))])
    assert osm.load().lane(1).centre.tolist() == [[0, 1.5], [100, 1.5]]


def test_lanelets_that_share_their_end_nodes_follow_each_other(osm):
    osm.eastward(1, 0, 50)
    osm.eastward(2, 50, 100)
    osm.lanelet(3, osm.way([(50, 4), (90, -20)]), osm.way([(50, 0), (88, -24)]))
    osm.eastward(4, 100.5, 150)
    assert [lane.successors for lane in osm.load().lanes] == [(2, 3), (), (), ()]


@pytest.mark.parametrize(
    ("tags", "drawn_backwards", "to_left", "to_right"),
    [
        ({"subtype": "dashed"}, False, True, True),
        ({"subtype": "solid"}, False, False, False),
        ({"subtype": "solid_dashed"}, False, True, False),
        ({"subtype": "dashed_solid"}, False, False, True),
        ({"subtype": "dashed_solid"}, True, True, False),
        ({"type": "virtual", "subtype": "dashed"}, False, False, False),
        ({"type": "virtual", "lane_change": "yes"}, False, True, True),
        ({"subtype": "dashed", "lane_change": "no"}, False, False, False),
        ({"lane_change:left": "yes"}, False, True, False),
        ({"lane_change:left": "yes"}, True, False, True),
    ],
)
def test_the_line_between_two_lanes_says_who_may_cross(
    osm, tags, drawn_backwards, to_left, to_right
):
    line = osm.way([(0, 4), (100, 4)][:: -1 if drawn_backwards else 1], tags)
    osm.lanelet(1, line, osm.way([(0, 0), (100, 0)]))
    osm.lanelet(2, osm.way([(0, 8), (100, 8)]), line)
    right, left = osm.load().lanes
    assert (right.left, right.right) == (2 if to_left else None, None)
    assert (left.left, left.right) == (None, 1 if to_right else None)


def test_an_oncoming_lane_is_no_neighbour(osm):
    line = osm.way([(0, 4), (100, 4)], {"subtype": "dashed"})
    osm.lanelet(1, line, osm.way([(0, 0), (100, 0)]))
    osm.lanelet(2, line, osm.way([(0, 8), (100, 8)]))
    east, west = osm.load().lanes
    assert west.centre.tolist() == [[100, 6], [0, 6]]
    assert (east.left, west.left) == (None, None)


def test_a_two_way_lanelet_gives_a_lane_each_way(osm):
    osm.eastward(1, 0, 50, tags={"one_way": "no"})
    osm.eastward(2, 50, 100, tags={"one_way": "false"})
    road = osm.load()
    assert {lane.id: lane.successors for lane in road.lanes} == {1: (2,), 2: (), 3: (), 4: (3,)}
    assert road.lane(4).centre.tolist() == [[100, 2], [50, 2]]


def test_negative_ids_from_an_editor_are_replaced(osm):
    osm.eastward(-7, 0, 50)
    osm.eastward(1, 50, 100)
    assert {lane.id: lane.successors for lane in osm.load().lanes} == {2: (1,), 1: ()}


@pytest.mark.parametrize(
    ("tags", "is_kept"),
    [
        ({"subtype": "highway"}, True),
        ({"subtype": "road_shoulder"}, False),
        ({"subtype": "crosswalk"}, False),
        ({"subtype": "rail"}, False),
        ({"subtype": "bicycle_lane"}, False),
        ({"participant:bicycle": "yes"}, False),
        ({"subtype": "bicycle_lane", "participant:vehicle": "yes"}, True),
        ({"participant:vehicle:bus": "yes"}, False),
    ],
)
def test_only_lanes_for_cars_are_kept(osm, tags, is_kept):
    osm.eastward(1)
    osm.eastward(2, y=10, tags=tags)
    assert (2 in osm.load().index) == is_kept


@pytest.mark.parametrize(
    ("tags", "limit"),
    [
        ({"speed_limit": "60"}, 60 * KMH),
        ({"speed_limit": "60.5 km/h"}, 60.5 * KMH),
        ({"speed_limit": "25MPH"}, 11.176),
        ({"speed_limit": "12 m/s"}, 12),
        ({"speed_limit": "60", "speed_limit:vehicle": "40"}, 40 * KMH),
        ({}, 50 * KMH),
        ({"location": "nonurban"}, 100 * KMH),
        ({"subtype": "highway"}, 130 * KMH),
    ],
)
def test_speed_limits_are_read_in_their_units(osm, tags, limit):
    osm.eastward(1, tags=tags)
    assert osm.load().lane(1).speed_limit == pytest.approx(limit)


@pytest.mark.parametrize(("code", "limit"), [("de274-70", 70), ("de274_1", 30), ("80 km/h", 80)])
def test_a_sign_overrides_the_lanelets_own_limit(osm, code, limit):
    sign = osm.way([(0, -1), (0, -2)], {"type": "traffic_sign", "subtype": code})
    rule = osm.relation([("refers", sign)], {"subtype": "speed_limit"})
    osm.eastward(1, tags={"speed_limit": 100}, members=[("regulatory_element", rule)])
    assert osm.load().lane(1).speed_limit == pytest.approx(limit * KMH)


def give_way(osm, minor, major):
    osm.relation([("yield", minor), ("right_of_way", major)], {"subtype": "right_of_way"})


def test_a_lane_ranks_below_every_lane_that_it_yields_to(osm):
    for lanelet in (1, 2, 3, 4):
        osm.eastward(lanelet, y=10 * lanelet)
    give_way(osm, 1, 2)
    give_way(osm, 2, 3)
    assert [lane.priority for lane in osm.load().lanes] == [-2, -1, 0, 0]


def test_yielding_carries_from_the_approach_across_the_junction_and_no_farther(osm):
    for lanelet, (start, end) in enumerate([(0, 50), (50, 70), (70, 90), (90, 200)], 1):
        osm.eastward(lanelet, start, end)
    osm.eastward(5, y=10)
    give_way(osm, 1, 5)
    assert [lane.priority for lane in osm.load().lanes] == [-1, -1, -1, 0, 0]


def test_windows_line_ends_and_a_byte_order_mark_change_nothing(osm):
    osm.eastward(1)
    road = osm.load()
    osm.path.write_bytes(b"\xef\xbb\xbf" + osm.path.read_bytes().replace(b"><", b">\r\n<"))
    assert load_lanelet2(osm.path) == road


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</osm>", "", "not well-formed XML"),
        ("osm>", "svg>", "root element is <svg>"),
        ('<nd ref="1001"', '<nd ref="9"', "lanelet 1: way 1000 refers to node 9, which is missing"),
        ('<nd ref="1001" />', "", "way 1000 has fewer than two nodes"),
        ('<nd ref="1001"', '<nd ref="a"', "<nd> has ref='a'"),
        ('<way id="1000"', '<way action="delete" id="1000"', "left way 1000 is missing"),
        ('<node id="1002"', '<node id="1001"', "two nodes have the id 1001"),
        ('role="right"', 'role="rigth"', "one member with the role 'right'"),
        ('v="100"', 'v="nan"', "node 1002 has local_x='nan'"),
        ('v="4"', 'v="0"', "width must be positive"),
        ('v="road"', 'v="walkway"', "none of its 1 lanelets is a road for cars"),
    ],
)
def test_a_broken_map_gets_an_error_that_names_the_cause(osm, old, new, cause):
    osm.eastward(1, tags={"speed_limit": 50})
    osm.path.write_text(osm.save().read_text().replace(old, new))
    with pytest.raises(MapError, match=cause) as error:
        load_lanelet2(osm.path)
    assert str(osm.path) in str(error.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(MapError, match=r"nowhere\.osm: cannot be read"):
        load_lanelet2(tmp_path / "nowhere.osm")


def test_an_origin_needs_latitudes_and_longitudes(osm):
    osm.eastward(1)
    with pytest.raises(MapError, match="takes no origin"):
        load_lanelet2(osm.save(), origin=(49.0, 8.4))


def test_a_map_across_the_equator_and_a_zone_border_stays_in_one_piece(osm):
    osm.eastward(1)
    text = osm.save().read_text()
    corners = {1001: (-1, 4), 1002: (1, 4), 1004: (-1, -4), 1005: (1, -4)}
    for node, (east, north) in corners.items():
        place = f'lat="{north * 1e-5}" lon="{6 + east * 1e-3}"'
        text = text.replace(f'<node id="{node}"', f'<node id="{node}" {place}')
    osm.path.write_text(text)
    lane = load_lanelet2(osm.path, origin=(0.0, 6.0)).lane(1)
    assert lane.centre.ravel() == pytest.approx([-111.4, 0, 111.4, 0], abs=0.1)
    assert lane.width == pytest.approx(8.85, abs=0.05)


@pytest.mark.parametrize(
    ("bays", "width"),
    [([(0, 100)], 4), ([(0, 40), (40, 100)], 4), ([(-50, 150)], 4), ([(40, 60)], 0)],
)
def test_a_shoulder_counts_if_it_runs_the_length_of_the_lane(osm, bays, width):
    osm.eastward(1, tags={"one_way": "no"})
    for lanelet, (start, end) in enumerate(bays, 10):
        osm.eastward(lanelet, start, end, y=-4, tags={"subtype": "road_shoulder"})
    east, west = osm.load().lanes
    assert (east.left_shoulder, east.right_shoulder) == pytest.approx((0, width))
    assert (west.left_shoulder, west.right_shoulder) == pytest.approx((width, 0))


@pytest.mark.parametrize(
    ("tag", "turns"),
    [("left", [1, -1]), ("Right", [-1, 1]), ("straight", [0, 0]), ("back", [None, None])],
)
def test_turn_direction_is_read_for_both_directions(osm, caplog, tag, turns):
    osm.eastward(5, tags={"turn_direction": tag, "one_way": "no"})
    assert [lane.turn_direction for lane in osm.load().lanes] == turns
    assert ("turn_direction 'back'" in caplog.text) == (tag == "back")
