"""Autoware's files, route, lights, polygons and heights."""

import math

import autoware_drive as aw
import autoware_vehicle
import numpy as np
import pytest
import shapely
from autoware_vehicle import Car, Track
from hypothesis import given
from hypothesis import strategies as st
from offline import Loop, parameters_of

from risk_launch import jobs
from risk_launch.job import ArgumentError
from risk_planner import Lane, Light, Road, StopKind, StopLine
from risk_planner.maps import straight_road
from risk_planner.maps.lanelet2.reader import load_with_heights
from risk_planner.parameters import ParameterError
from risk_planner.ros.autoware.footprints import cover
from risk_planner.ros.messages.road import heights_from_message, heights_to_message
from risk_planner.ros.messages.typestore import build

AUTOWARE = {"traffic_type": "autoware-tracked", "signals_type": "autoware", "ego_offset": 1.345}
RED, AMBER, GREEN = 1, 2, 3
CIRCLE, LEFT, RIGHT, UP = 1, 2, 3, 4
OFF, ON, FLASHING = 1, 2, 3
JUNCTION = Road(
    (
        Lane(1, [(0, 0), (50, 0)], 3.5, 10.0, (3, 4), right=2),
        Lane(2, [(0, -3.5), (50, -3.5)], 3.5, 10.0, (5,), left=1),
        Lane(3, [(50, 0), (57, 3), (60, 10), (60, 40)], 3.5, 10.0),
        Lane(4, [(50, 0), (90, 0)], 3.5, 10.0),
        Lane(5, [(50, -3.5), (90, -3.5)], 3.5, 10.0),
    ),
    (StopLine(1, 49.0, StopKind.SIGNAL, 9),),
)


def snapshot(loop, car=None, items=(), z=0.0, **others):
    ego = aw.odometry(loop.now, car or Car(10.0, 0.0, 0.0), z)
    loop.send(ego=ego, traffic=aw.objects(loop.now, items), **others)
    return loop.read()


def test_the_launch_takes_size_limits_and_lags_from_autowares_files(repository, tmp_path):
    model = {"acc_time_delay": 0.15, "acc_time_constant": 0.2}
    aw.write_parameters(tmp_path / "simulator_model.param.yaml", model)
    limits = {"max_acc": 1.5, "min_acc": -4, "min_jerk": -3.0}
    arguments = aw.node_arguments(
        repository / "test/maps/files/fork.osm",
        tmp_path,
        controller_file=aw.write_parameters(tmp_path / "pid.yaml", limits),
        params_file=aw.write_parameters(tmp_path / "mine.yaml", {"max_latency": 0.5}),
    )
    it = parameters_of(arguments).settings
    assert (it.ego_length, it.ego_width, it.ego_offset) == (4.89, 1.896, 1.345)
    assert (it.max_acceleration, it.max_deceleration, it.max_jerk) == (1.5, 4.0, 3.0)
    assert (it.actuation_delay, it.max_latency, it.follows_trajectory) == (0.35, 0.5, True)
    assert it.max_curvature == pytest.approx(0.28, abs=0.005)
    remapped = {word.partition(":=")[2] for word in arguments}
    assert remapped >= set(aw.TOPICS.values())


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        (None, "cannot be read"),
        ("a: [", "is not a ROS parameter file"),
        ({"wheel_base": 2.0}, "needs a number for front_overhang"),
        ({**autoware_vehicle.INFO, "max_steer_angle": 40}, "max_steer_angle is out of range"),
    ],
)
def test_a_bad_file_is_named(tmp_path, info, cause):
    file = tmp_path / "info.yaml"
    if info:
        file.write_text(info) if isinstance(info, str) else aw.write_parameters(file, info)
    with pytest.raises(ParameterError, match=cause):
        parameters_of(["--vehicle-info", str(file)])


def test_a_folder_without_a_map_is_named(tmp_path):
    with pytest.raises(ArgumentError, match="must be a folder that holds lanelet2_map"):
        jobs.autoware().nodes({"map_path": str(tmp_path), "vehicle_info_file": "any"})


@pytest.mark.parametrize(
    ("segments", "goal", "lanes"),
    [
        ([(2, 1), (4,)], 80.0, (2, 1, 4)),
        ([(77,), (1, 2), (4,), (78,)], 80.0, (1, 4)),
        ([(1, 2)], 49.5, (1, 4)),
    ],
    ids=["a lane change", "shoulders at the ends", "the centre stops on the next lane"],
)
def test_a_route_becomes_joined_lanes_and_a_goal_for_the_centre(segments, goal, lanes):
    loop = Loop(road=JUNCTION, **AUTOWARE)
    mission = snapshot(loop, route=aw.route(segments, (goal, 0.0, 0.0))).scene.mission
    assert (mission.route, mission.goal) == (lanes, (goal + 1.345, 0.0))


@pytest.mark.parametrize(
    ("segments", "cause"),
    [
        ([], "it is empty"),
        ([(77,)], "no lane for its lanelet 77"),
        ([(1,), (77,), (4,)], "no lane for its lanelet 77"),
        ([(1,), (5,)], "no way from its lanelet 1 to 5"),
    ],
)
def test_a_route_for_another_map_is_refused(segments, cause):
    loop = Loop(road=JUNCTION, **AUTOWARE)
    assert cause in snapshot(loop, route=aw.route(segments, (80.0, 0.0, 0.0))).fault


def test_the_later_of_a_goal_and_a_route_holds_and_both_are_for_the_rear_axle():
    loop, route = Loop(road=JUNCTION, **AUTOWARE), aw.route([(1,), (4,)], (80.0, 0.0, 0.0))
    goal = build("geometry_msgs/msg/PoseStamped", pose=aw.pose(60.0, 20.0, math.pi / 2))
    assert snapshot(loop, route=route, goal=goal).scene.mission.goal == pytest.approx((60, 21.345))
    assert snapshot(loop, route=route).scene.mission.goal == (81.345, 0.0)


@pytest.mark.parametrize(
    ("lamps", "turning_left", "straight_on"),
    [
        ([(GREEN, CIRCLE, ON)], Light.GREEN, Light.GREEN),
        ([(AMBER, CIRCLE, 0)], Light.AMBER, Light.AMBER),
        ([(RED, CIRCLE, ON), (GREEN, LEFT, ON)], Light.GREEN, Light.RED),
        ([(RED, CIRCLE, ON), (GREEN, UP, ON), (GREEN, LEFT, OFF)], Light.RED, Light.GREEN),
        ([(GREEN, RIGHT, ON)], Light.RED, Light.RED),
        ([(GREEN, CIRCLE, ON), (RED, LEFT, ON)], Light.RED, Light.GREEN),
        ([(GREEN, CIRCLE, ON), (RED, CIRCLE, ON)], Light.RED, Light.RED),
        ([(RED, CIRCLE, FLASHING)], Light.UNKNOWN, Light.UNKNOWN),
        ([], Light.UNKNOWN, Light.UNKNOWN),
    ],
)
def test_a_light_is_read_for_the_routes_turn(lamps, turning_left, straight_on):
    for lane, expected in ((3, turning_left), (4, straight_on)):
        loop = Loop(road=JUNCTION, **AUTOWARE)
        route = aw.route([(1,), (lane,)], JUNCTION.lane(lane).pose_at(30.0))
        (signal,) = snapshot(
            loop, route=route, signals=aw.lights(loop.now, 9, *lamps)
        ).scene.signals
        assert (signal.id, signal.light) == (9, expected)


@given(st.lists(st.tuples(*2 * [st.integers(-200, 200).map(lambda n: n / 10)]), min_size=1))
def test_the_boxes_of_any_polygon_hold_its_corners(corners):
    boxes = cover(corners)
    outlines = [aw.outline(*box[:3], box.length / 2, box.length / 2, box.width) for box in boxes]
    assert len(boxes) <= 8
    assert all(min(shapely.distance(outlines, shapely.Point(it))) < 0.01 for it in corners)


def seen(loop, z, *places):
    items = [
        aw.tracked(x, y, math.pi / 2, at, 10.0, number=n) for n, (x, y, at) in enumerate(places)
    ]
    kept = {(it.x, it.y) for it in snapshot(loop, items=items, z=z).scene.vehicles}
    return [(x, y) in kept for x, y, _ in places]


def test_without_heights_a_car_far_off_the_egos_plane_is_ignored():
    places = (40, -20, 46.75), (40, 20, 34.75), (41, -20, 40.75), (150, 0, 48.0), (30, 0, 0.0)
    road = straight_road(lanes=1)
    assert seen(Loop(road=road, **AUTOWARE), 40.0, *places) == [False, False, True, True, True]
    assert all(seen(Loop(road=road, level_gap=0, **AUTOWARE), 40.0, *places))


def test_a_tall_wall_is_on_the_level_of_its_foot():
    wall = aw.tracked(
        20.0, 0.0, 0.0, 46.0, label=0, shape={"dimensions": {"x": 1, "y": 4, "z": 12}}
    )
    assert snapshot(Loop(road=JUNCTION, **AUTOWARE), items=[wall], z=40.0).scene.vehicles


HILL = Road((Lane(0, [(0, 0), (300, 0)], 3.5, 10.0), Lane(1, [(120, -99), (120, 99)], 3.5, 10.0)))
HEIGHTS = {0: np.interp(np.linspace(0, 300, 101), (30, 130), (5, 20)), 1: np.full(67, 5.0)}


def test_the_maps_heights_tell_a_hill_from_a_road_below_it():
    places = (100, 0, 16.25), (120, -30, 5.75)
    assert seen(Loop(road=HILL, heights=HEIGHTS, **AUTOWARE), 5.0, *places) == [True, False]
    flat = (100, 0, 0.75), (120, -30, 0.75)
    assert all(seen(Loop(road=HILL, heights=HEIGHTS, **AUTOWARE), 0.0, *flat)), "a stack in 2D"


def test_the_trajectory_climbs_with_its_own_lane():
    loop = Loop(road=HILL, heights=HEIGHTS, follows_trajectory=True, **AUTOWARE)
    snapshot(loop, Car(90.0, 0.0, 0.0, 10.0), z=14.0)
    track = Track(loop.tick()["trajectory"])
    assert track.x[-1] > 140
    assert track.z == pytest.approx(np.interp(track.x, (30, 130), (5, 20)), abs=0.15)


def test_heights_are_read_from_a_map_and_pass_through_their_message(shared_data):
    road, heights = load_with_heights(shared_data / "maps/kashiwanoha.osm")
    assert heights.keys() == road.index.keys()
    for lane in road.lanes:
        for successor in lane.successors:
            assert heights[lane.id][-1] == pytest.approx(heights[successor][0], abs=0.05)
    assert np.ptp(np.concatenate(list(heights.values()))) > 1
    message = heights_to_message(aw.TYPES, road, heights)
    again = heights_from_message(message, road)
    assert all(np.array_equal(again[lane], heights[lane]) for lane in heights)
    with pytest.raises(ValueError, match="too many for the road"):
        heights_from_message(message, HILL)
