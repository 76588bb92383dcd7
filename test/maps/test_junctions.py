"""Stop lines and right of way, at a crossroads whose arms are numbered anticlockwise from south."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import Lane, Road, StopKind
from risk_planner.maps import load_lanelet2
from risk_planner.maps.graph import LaneGraph
from risk_planner.maps.junctions import Regulations, regulated

SOUTH, EAST, NORTH, WEST = ARMS = (10, 20, 30, 40)
"""Each is the id of the arm's approach. Add one of the following for its other lanelets."""
STRAIGHT, ACROSS, KERBSIDE, EXIT = 1, 2, 3, 4


class Crossroads:
    """Lanes are 4 m wide. Approaches are 50 m long, and end 10 m from the middle."""

    def __init__(self, osm, side=1, angle=0.0):
        self.osm, self._side, self._angle = osm, side, angle
        self.members = {}

    def way(self, arm, points, tags=None):
        """Draw as if on the southern arm, in right-hand traffic."""
        turned = np.array(points) @ (1, 1j) * 1j ** ARMS.index(arm)
        placed = (self._side * turned.real + 1j * turned.imag) * np.exp(1j * self._angle)
        return self.osm.way(np.column_stack((placed.real, placed.imag)).round(5).tolist(), tags)

    def line(self, arm, y=-12):
        return self.way(arm, [(0, y), (4, y)], {"type": "stop_line"})

    def sign(self, arm, code):
        return self.way(arm, [(5, -12), (6, -12)], {"type": "traffic_sign", "subtype": code})

    def element(self, subtype, members, lanelets=()):
        element = self.osm.relation(members, {"type": "regulatory_element", "subtype": subtype})
        for lanelet in lanelets:
            self.members.setdefault(lanelet, []).append(("regulatory_element", element))
        return element

    def load(self):
        bend = np.linspace(0, math.pi / 2, 12)
        arc = np.column_stack((np.cos(bend), np.sin(bend)))
        shapes = {
            0: [[(x, -60), (x, -10)] for x in (0, 4)],
            STRAIGHT: [[(x, -10), (x, 10)] for x in (0, 4)],
            ACROSS: [radius * arc - 10 for radius in (10, 14)],
            KERBSIDE: [radius * arc * (-1, 1) + (10, -10) for radius in (10, 6)],
            EXIT: [[(x, -10), (x, -60)] for x in (0, -4)],
        }
        for arm in ARMS:
            for part, bounds in shapes.items():
                left, right = [self.way(arm, bound) for bound in bounds][:: self._side]
                self.osm.lanelet(arm + part, left, right, members=self.members.get(arm + part, ()))
        return self.osm.load()


@pytest.fixture
def junction(osm):
    return Crossroads(osm)


def lines(road):
    return [(s.lane, round(s.station, 2), s.kind.name, s.signal) for s in road.stop_lines]


def yields(road):
    return {lane.id: set(lane.yields_to) for lane in road.lanes if lane.yields_to}


@settings(max_examples=10)
@given(side=st.sampled_from([1, -1]), angle=st.floats(0, 6))
def test_a_turn_across_oncoming_traffic_gives_way_on_either_side_of_the_road(new_map, side, angle):
    road = Crossroads(new_map(), side, angle).load()
    opposite = dict(zip(ARMS, ARMS[2:] + ARMS[:2], strict=True))
    assert yields(road) == {
        arm + ACROSS: {opposite[arm] + STRAIGHT, opposite[arm] + KERBSIDE} for arm in ARMS
    }
    assert not road.stop_lines


@pytest.mark.parametrize(("y", "station"), [(-12, 48), (None, 50)])
def test_a_light_has_its_elements_id_and_its_line_or_the_lanelets_end(junction, y, station):
    members = [("ref_line", junction.line(SOUTH, y))] if y else []
    light = junction.element("traffic_light", members, [SOUTH])
    assert lines(junction.load()) == [(SOUTH, station, "SIGNAL", light)]


def test_a_light_on_the_junctions_lanelets_stops_cars_on_the_approach(junction):
    inside = [SOUTH + part for part in (STRAIGHT, ACROSS, KERBSIDE)]
    light = junction.element("traffic_light", [("ref_line", junction.line(SOUTH))], inside)
    assert lines(junction.load()) == [(SOUTH, 48, "SIGNAL", light)]


def test_branches_with_lights_of_their_own_keep_their_own_lines(junction):
    line = [("ref_line", junction.line(SOUTH, -11))]
    main = junction.element("traffic_light", line, [SOUTH + STRAIGHT])
    arrow = junction.element("traffic_light", line, [SOUTH + ACROSS])
    assert lines(junction.load()) == [(11, 0, "SIGNAL", main), (12, 0, "SIGNAL", arrow)]


def test_a_line_that_misses_its_lanelet_is_named(junction, caplog):
    light = junction.element("traffic_light", [("ref_line", junction.line(NORTH))], [SOUTH])
    assert lines(junction.load()) == [(SOUTH, 50, "SIGNAL", light)]
    assert f"lanelet 10: the stop line of regulatory element {light}" in caplog.text


@pytest.mark.parametrize(
    ("code", "kind"), [("stop_sign", "STOP"), ("usR1-1", "STOP"), ("de205", "GIVE_WAY")]
)
def test_a_sign_makes_its_arm_give_way_to_those_without(junction, code, kind):
    members = [("refers", junction.sign(SOUTH, code)), ("ref_line", junction.line(SOUTH))]
    junction.element("traffic_sign", members, [SOUTH])
    road = junction.load()
    assert lines(road) == [(SOUTH, 48, kind, None)]
    assert yields(road)[SOUTH + KERBSIDE] == {WEST + STRAIGHT, NORTH + ACROSS}


def test_a_rule_on_the_approaches_ranks_the_lanes_that_really_meet(junction):
    members = [("yield", SOUTH), ("yield", NORTH), ("right_of_way", EAST), ("right_of_way", WEST)]
    junction.element("right_of_way", [*members, ("ref_line", junction.line(SOUTH))])
    road = junction.load()
    assert lines(road) == [(SOUTH, 48, "GIVE_WAY", None), (NORTH, 50, "GIVE_WAY", None)]
    given_way = yields(road)
    assert given_way[SOUTH + STRAIGHT] == {21, 22, 23, 41, 42}
    assert given_way[SOUTH + KERBSIDE] == {WEST + STRAIGHT}
    assert given_way[EAST + ACROSS] == {WEST + STRAIGHT, WEST + KERBSIDE}
    assert not given_way.keys() & {*ARMS, EAST + STRAIGHT}
    assert road.lane(SOUTH + STRAIGHT).priority < road.lane(EAST + STRAIGHT).priority


def test_a_rule_inside_the_junction_outranks_custom_and_waits_before_the_conflict(junction):
    junction.element("right_of_way", [("yield", 11), ("right_of_way", NORTH + ACROSS)])
    road = junction.load()
    assert yields(road)[11] == {NORTH + ACROSS}
    assert 11 not in yields(road)[NORTH + ACROSS]
    assert lines(road) == [(11, 0, "GIVE_WAY", None)]


def test_an_all_way_stop_has_a_line_on_every_approach_and_no_major_road(junction):
    members = [("yield", arm) for arm in ARMS] + [("ref_line", junction.line(a)) for a in ARMS]
    junction.element("all_way_stop", members, ARMS)
    road = junction.load()
    assert lines(road) == [(arm, 48, "STOP", None) for arm in ARMS]
    assert set(yields(road)) == {arm + ACROSS for arm in ARMS}


def test_a_crosswalk_has_one_line_before_it_on_each_way_through(junction):
    near, far = (junction.way(SOUTH, [(-5, y), (5, y)]) for y in (-12, -9))
    junction.osm.lanelet(99, far, near, {"subtype": "crosswalk"})
    road = junction.load()
    assert {line.kind for line in road.stop_lines} == {StopKind.CROSSWALK}
    assert [line.lane for line in road.stop_lines] == [SOUTH, 22, 31, 43]
    assert [line[1] for line in lines(road) if line[0] in (SOUTH, 31)] == [47, 18]


def test_a_line_on_a_two_way_lanelet_is_for_the_direction_that_comes_up_to_it(osm):
    line = osm.way([(5, 0), (5, 4)])
    light = osm.relation([("ref_line", line)], {"subtype": "traffic_light"})
    osm.eastward(1, tags={"one_way": "no"}, members=[("regulatory_element", light)])
    assert lines(osm.load()) == [(2, 95, "SIGNAL", light)]


@pytest.mark.parametrize("side", [1, -1])
def test_an_unsigned_roundabout_has_right_of_way(side):
    angles = np.linspace(0, math.pi, 30)
    half = 12 * np.column_stack((np.sin(angles) * side, -np.cos(angles)))
    ring = Lane(1, half, 4, 10, (2,)), Lane(2, -half, 4, 10, (1,))
    entry = Lane(3, [(-4 * side, -50), (-4 * side, -16), (0, -12)], 4, 10, (1,))
    assert yields(regulated(LaneGraph(Road((*ring, entry))), Regulations())) == {3: {2}}


@pytest.mark.parametrize(
    ("name", "signals"), [("autoware_left_hand", 27), ("kashiwanoha", 3), ("carla_Town01", 36)]
)
def test_public_maps_give_way_one_way_round_and_only_where_lanes_meet(shared_data, name, signals):
    road = load_lanelet2(shared_data / f"maps/{name}.osm")
    assert sum(line.kind == StopKind.SIGNAL for line in road.stop_lines) == signals
    assert all(0 <= line.station <= road.lane(line.lane).length for line in road.stop_lines)
    assert yields(road)
    for lane in road.lanes:
        for other in map(road.lane, lane.yields_to):
            assert lane.id not in other.yields_to
            assert shapely.LineString(lane.centre).distance(shapely.LineString(other.centre)) < 2
