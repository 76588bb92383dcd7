"""The planner in closed loop at 10 Hz on Lanelet2 maps, with the limits of a car."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from risk_planner import Ego, Kind, Lane, Mission, Planner, PlannerConfig, Scene, Status, Vehicle
from risk_planner.maps import find_route, lanes_at, load_lanelet2
from sim_bridge.geometry import gap
from sim_bridge.scripted import drive_script

IN_LANE = Mission(may_change_lane=False)
ANY_LANE = Mission()
UTM = (691_234.5, 5_334_567.25)


@pytest.fixture(scope="module")
def planner():
    return Planner(PlannerConfig(time_budget=0, rollout_budget=512))


class Course:
    """A road, with places given as metres along its right lane and metres left of that."""

    def __init__(self, planner, road, first_lane):
        self.planner, self.road = planner, road
        lanes = [first_lane]
        while lanes[-1].successors:
            lanes.append(road.lane(lanes[-1].successors[0]))
        self.limit, self.lane_width = first_lane.speed_limit, first_lane.width
        centre = np.concatenate([lane.centre for lane in lanes])
        self.line = Lane(0, centre, self.lane_width, self.limit)

    def place(self, body):
        return self.line.project(body.x, body.y)

    def thing(self, thing_id, along, left=0.0, size=(4.5, 1.8), kind=Kind.VEHICLE):
        """Return an object's state as a function of time. `along` and `left` may be such too."""

        def pose(time):
            x, y, heading = self.line.pose_at(along(time) if callable(along) else along)
            aside = left(time) if callable(left) else left
            return x - aside * math.sin(heading), y + aside * math.cos(heading), heading

        def state(time):
            (x, y, heading), (next_x, next_y, _) = pose(time), pose(time + 0.01)
            vx, vy = (next_x - x) / 0.01, (next_y - y) / 0.01
            heading = math.atan2(vy, vx) if math.hypot(vx, vy) > 0.5 else heading
            return Vehicle(thing_id, x, y, heading, vx, vy, *size, kind)

        return state

    def drive(self, seconds, *things, speed=None, mission=IN_LANE):
        """Start 10 m along, by default at the limit. No manoeuvre may crash or fall back."""
        ego = Ego(*self.line.pose_at(10), self.limit if speed is None else speed, 4.8, 1.9)
        start = Scene(0.0, self.road, ego, (), mission)
        self.planner.reset()
        result = drive_script(
            self.planner.plan, start, lambda t: [thing(t) for thing in things], seconds
        )
        assert result.contacts == []
        assert {d.reason for d in result.decisions if d.status == Status.FALLBACK} == set()
        assert all(lanes_at(self.road, s.ego.x, s.ego.y) for s in result.scenes[::10])
        return result


def two_lanes(planner, osm, right_lane_length=900, origin=(0.0, 0.0), limits=(72,) * 9):
    """Return 900 m in lanelets of 100 m, at a slant to the axes."""

    def line(start, left, tags=None):
        points = [(0.8 * s - 0.6 * left, 0.6 * s + 0.8 * left) for s in (start, start + 100)]
        return osm.way([(origin[0] + x, origin[1] + y) for x, y in points], tags)

    for i, limit in enumerate(limits):
        middle, tags = line(100 * i, 3.5, {"subtype": "dashed"}), {"speed_limit": limit}
        osm.lanelet(20 + i, line(100 * i, 7.0), middle, tags)
        if 100 * i < right_lane_length:
            osm.lanelet(10 + i, middle, line(100 * i, 0.0), tags)
    road = osm.load()
    return Course(planner, road, road.lane(10))


@pytest.fixture(params=["own map", "2km_test.osm"])
def course(request, planner, osm):
    if request.param == "own map":
        return two_lanes(planner, osm)
    road = load_lanelet2(request.getfixturevalue("shared_data") / "maps" / request.param)
    return Course(planner, road, lanes_at(road, -990, -1.75)[0])


def moving(start, times, speeds):
    """Return the distance along the road over time, for a speed that is linear between `times`."""
    instants = np.arange(0, 100, 0.01)
    distances = start + np.cumsum(np.interp(instants, times, speeds)) * 0.01
    return lambda time: float(np.interp(time, instants, distances))


def speeds(result):
    return np.array([scene.ego.speed for scene in result.scenes])


def gaps(result):
    return np.array([min(gap(s.ego, other) for other in s.vehicles) for s in result.scenes])


def hardest_braking(result):
    return -np.diff(speeds(result)).min() * 10


def test_an_empty_road_is_driven_at_the_maps_limit(course):
    result = course.drive(16, speed=0.0, mission=ANY_LANE)
    assert speeds(result)[-30:].min() > 0.97 * course.limit
    assert speeds(result).max() <= course.limit + 0.01
    assert result.lane_changes == []
    assert all(decision.followed for decision in result.decisions)


def test_a_lower_limit_is_met_where_it_starts(planner, osm):
    course = two_lanes(planner, osm, limits=(72, 72, 36, 36))
    result = course.drive(17)
    inside = [scene.ego.speed for scene in result.scenes if course.place(scene.ego)[0] > 200]
    assert 9 < min(inside) <= max(inside) < 11


def test_it_stops_behind_a_stopped_car(course):
    result = course.drive(22, course.thing(1, 150))
    assert speeds(result)[-1] < 0.1
    assert 1 < gaps(result)[-1] < 10
    assert hardest_braking(result) < 4.5


def test_it_passes_a_stopped_car_when_the_next_lane_is_free(course):
    result = course.drive(14, course.thing(1, 150), mission=ANY_LANE)
    assert course.place(result.scenes[-1].ego)[0] > 200
    assert gaps(result).min() > 0.8
    assert len(result.lane_changes) <= 2


def test_it_lets_a_fast_car_by_before_passing_a_stopped_one(course):
    fast = course.thing(2, moving(-15, [0], [course.limit + 6]), course.lane_width)
    result = course.drive(20, course.thing(1, 110), fast, mission=ANY_LANE)
    assert course.place(result.scenes[-1].ego)[0] > 130
    assert gaps(result).min() > 0.5


def test_a_crowd_in_the_next_lane_does_not_hide_the_stopped_car_ahead(planner, osm):
    course = two_lanes(planner, osm)
    crowd = [course.thing(i, moving(20 + 8 * i, [0], [8]), 3.5) for i in range(1, 15)]
    result = course.drive(8, course.thing(0, 17), *crowd, speed=0.0, mission=ANY_LANE)
    assert gaps(result).min() > 0.5


def test_it_makes_room_for_a_cut_in(course):
    def sideways(time):
        return float(np.interp(time, [1, 3.5], [course.lane_width, 0]))

    speed = course.limit - 5
    result = course.drive(14, course.thing(1, moving(35, [0], [speed]), sideways))
    assert gaps(result).min() > 2
    assert speeds(result)[-1] == pytest.approx(speed, abs=1.5)
    assert gaps(result)[-1] > 0.7 * speed


def test_it_stops_behind_a_leader_that_brakes_hard(course):
    leader = moving(40, [6, 6 + course.limit / 7], [course.limit, 0])
    result = course.drive(16, course.thing(1, leader))
    assert speeds(result)[-1] < 0.1
    assert gaps(result).min() > 1


def test_it_leaves_a_lane_that_ends(planner, osm):
    course = two_lanes(planner, osm, right_lane_length=200)
    result = course.drive(16, mission=ANY_LANE)
    assert len(result.lane_changes) == 1
    assert course.place(result.scenes[-1].ego)[1] == pytest.approx(3.5, abs=0.2)
    assert speeds(result).min() > 0.7 * course.limit


def test_it_finds_a_gap_in_traffic_beside_a_lane_that_ends(planner, osm):
    course = two_lanes(planner, osm, right_lane_length=200)
    beside = [course.thing(i, moving(10 + 25 * i, [0], [18]), 3.5) for i in range(3)]
    result = course.drive(22, *beside, mission=ANY_LANE)
    along, left = course.place(result.scenes[-1].ego)
    assert along > 250
    assert left == pytest.approx(3.5, abs=0.2)


def test_it_stops_at_the_end_of_a_lane_that_it_may_not_leave(planner, osm):
    course = two_lanes(planner, osm, right_lane_length=200)
    last = course.drive(25).scenes[-1].ego
    assert last.speed < 0.1
    assert 188 < course.place(last)[0] + last.length / 2 <= 200


def test_it_keeps_up_with_stop_and_go_traffic(course):
    wave = [0, 3, 7, 10, 15, 18, 21, 24, 29], [8, 8, 0, 0, 10, 10, 0, 0, 8]
    result = course.drive(34, course.thing(1, moving(30, *wave)), speed=8.0)
    assert 1 < gaps(result).min() <= gaps(result).max() < 35
    assert speeds(result)[210:250].min() < 1
    assert speeds(result)[-1] > 6


def test_it_waits_for_a_pedestrian_to_cross(course):
    walker = course.thing(1, 90, lambda time: -6 + 1.2 * time, (0.6, 0.6), Kind.PEDESTRIAN)
    result = course.drive(16, walker)
    assert gaps(result).min() > 1
    assert course.place(result.scenes[-1].ego)[0] > 110


def test_it_stops_for_a_pedestrian_who_stands_in_the_lane(course):
    result = course.drive(20, course.thing(1, 120, 0.5, (0.6, 0.6), Kind.PEDESTRIAN))
    assert speeds(result)[-1] < 0.1
    assert 1 < gaps(result)[-1] < 15


def test_it_overtakes_a_slow_car_without_dithering(course):
    result = course.drive(20, course.thing(1, moving(70, [0], [10])), mission=ANY_LANE)
    assert course.place(result.scenes[-1].ego)[0] > 300
    assert len(result.lane_changes) <= 2
    assert all(b - a > 3 for a, b in itertools.pairwise(result.lane_changes))


def test_it_follows_steadily_when_both_lanes_are_slow(course):
    cars = [course.thing(i, moving(40, [0], [12]), i * course.lane_width) for i in (0, 1)]
    result = course.drive(25, *cars, speed=12.0, mission=ANY_LANE)
    assert result.lane_changes == []
    assert np.ptp(speeds(result)[150:]) < 1.5
    assert hardest_braking(result) < 2


def test_utm_coordinates_change_nothing(planner, new_map):
    tracks = []
    for origin in ((0.0, 0.0), UTM):
        course = two_lanes(planner, new_map(), origin=origin)
        result = course.drive(12, course.thing(1, moving(60, [2, 7], [15, 0])))
        tracks.append(np.array([course.place(scene.ego) for scene in result.scenes]))
    assert np.abs(tracks[0] - tracks[1]).max() < 0.05


def assert_stops_at(goal, planner, road, ego, seconds):
    mission = dataclasses.replace(ANY_LANE, route=find_route(road, ego, *goal), goal=goal[:2])
    planner.reset()
    result = drive_script(planner.plan, Scene(0.0, road, ego, (), mission), lambda _: (), seconds)
    assert {d.reason for d in result.decisions if d.status == Status.FALLBACK} == set()
    assert all(lanes_at(road, s.ego.x, s.ego.y) for s in result.scenes[::10])
    last = result.scenes[-1].ego
    assert last.speed < 0.1
    assert math.dist((last.x, last.y), goal[:2]) < 2


@pytest.mark.parametrize("goal_lane", [12, 22], ids=["in its lane", "in the next lane"])
def test_it_stops_at_the_goal(planner, osm, goal_lane):
    road = two_lanes(planner, osm).road
    ego = Ego(*road.lane(10).pose_at(10), 15.0)
    assert_stops_at(road.lane(goal_lane).pose_at(30), planner, road, ego, 28)


@pytest.mark.parametrize(
    ("name", "first", "last", "seconds"),
    [("highway.osm", 45, 53, 35), ("mapping_example.osm", 45016, 45166, 26)],
)
def test_it_drives_a_route_on_a_real_map(planner, shared_data, name, first, last, seconds):
    road = load_lanelet2(shared_data / "maps" / name)
    ego = Ego(*road.lane(first).pose_at(1), 0.0)
    goal = road.lane(last).pose_at(road.lane(last).length / 2)
    assert_stops_at(goal, planner, road, ego, seconds)
