"""From the ego's and the traffic's messages to a scene, and the route to a goal."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk_planner import Ego, Lane, Mission, Road, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros.messages.geometry import SECOND, make_header, nanoseconds, pose_to_message
from risk_planner.ros.messages.mission import mission_to_message
from risk_planner.ros.messages.observations import ego_to_message, traffic_to_message
from risk_planner.ros.messages.road import road_to_message
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.settings import INPUT_TOPICS

TYPES = known_types().types.__getitem__
ROAD = straight_road(lanes=3)
EGO = Ego(100.0, 0.0, 0.0, 10.0)
CAR = Vehicle(1, 150.0, 0.0, 0.0, 20.0, 1.0)


def header(time):
    return make_header(TYPES, nanoseconds(time))


def test_older_traffic_is_carried_forward_to_the_ego(make_feed):
    feed = make_feed()
    feed.traffic(5.0)
    feed.ego(5.25)
    scene = feed.read().scene
    assert (scene.time, scene.ego) == (5.25, EGO)
    assert (scene.vehicles[0].x, scene.vehicles[0].y) == (155.0, 0.25)


def test_an_older_ego_is_carried_along_its_arc(make_feed):
    feed = make_feed()
    odometry = ego_to_message(TYPES, header(5.0), EGO)
    odometry.twist.twist.angular.z = 0.2  # A radius of 50 m.
    feed.send("ego", odometry)
    feed.traffic(5.5)
    ego = feed.read().scene.ego
    on_circle = 100 + 50 * math.sin(0.1), 50 * (1 - math.cos(0.1)), 0.1
    assert (ego.x, ego.y, ego.heading) == pytest.approx(on_circle, abs=0.01)


def test_the_rear_axle_becomes_the_centre_at_utm_size(make_feed):
    feed = make_feed(ego_offset=1.5, ego_length=4.0)
    feed.traffic(1.0)
    feed.ego(1.0, Ego(691_000.001, 5_334_000.001, math.pi / 2, 0.0))
    ego = feed.read().scene.ego
    assert (ego.x, ego.y, ego.length) == pytest.approx((691_000.001, 5_334_001.501, 4), abs=1e-8)


def test_only_the_newest_message_is_decoded_and_only_once(make_feed):
    feed = make_feed()
    for step in range(5):
        feed.ego(step / 10)
        feed.traffic(step / 10)
    assert feed.read() == feed.read()
    assert sorted(feed.decoded) == ["ego", "traffic"]


def test_big_endian_messages_are_read(make_feed):
    feed = make_feed()
    feed.ego(2.5)
    feed.send("traffic", traffic_to_message(TYPES, header(2.5), [CAR]), little_endian=False)
    assert feed.read().scene.vehicles == (CAR,)


def test_the_timeout_runs_on_arrival_times(make_feed):
    feed = make_feed(input_timeout=0.5)
    feed.both(7.0)
    feed.now = 0.5
    assert feed.read().scene
    feed.now = 0.501
    assert feed.read().fault.endswith("ego is silent and traffic is silent")


def test_traffic_that_keeps_coming_but_late_is_a_fault(make_feed):
    feed = make_feed()
    feed.traffic(5.0)
    feed.ego(6.5)
    assert feed.read().fault == "traffic is stamped over 1 s behind ego"


def test_max_latency_compares_stamps_with_ros_time(make_feed):
    feed = make_feed(max_latency=0.5)
    feed.both(7.0)
    assert feed.read(7 * SECOND).scene
    assert "max_latency" in feed.read(8 * SECOND).fault


def test_a_looping_bag_gives_one_fault_and_goes_on(make_feed):
    feed = make_feed()
    feed.both(60.0)
    assert feed.both(0.0).scene.time == 60.0
    assert feed.both(0.1).fault == "time jumped back"
    assert feed.both(0.2).scene.time == 0.2


def test_a_stamp_far_in_the_future_does_not_block_what_follows(make_feed):
    feed = make_feed()
    feed.both(1.0)
    feed.ego(1e9)
    assert [feed.both(time).scene is None for time in (1.1, 1.2, 1.3)] == [True, True, False]


@given(st.permutations([step / 10 for step in range(8)] * 2))
def test_shuffled_and_repeated_messages_never_turn_time_back(make_feed, stamps):
    feed = make_feed()
    times = [feed.both(stamp).scene.time for stamp in stamps]
    assert times == [max(stamps[: i + 1]) for i in range(len(stamps))]


@given(st.sampled_from(list(INPUT_TOPICS)), st.binary(max_size=200))
def test_any_bytes_give_a_scene_or_a_fault(make_feed, role, tail):
    feed = make_feed(road=None)
    feed.send("road", road_to_message(TYPES, header(0), ROAD))
    feed.both(1.0)
    start = b"\0\1\0\0" + struct.pack("<iII4s", 1, 1, 4, b"map")
    for data in (tail, start + tail):
        feed.inputs.receive(role, data, 0)
        snapshot = feed.read()
        assert (snapshot.scene is None) == bool(snapshot.fault)


def test_too_many_objects_are_refused_unread(make_feed):
    feed = make_feed()
    feed.ego(1.0)
    feed.inputs.receive("traffic", b"\0\1\0\0" + struct.pack("<iII4sI", 1, 0, 4, b"map", 10**9), 0)
    assert "1000000000 objects are past the limit" in feed.read().fault
    assert "traffic" not in feed.decoded


def test_a_mission_overrides_parameters_except_where_it_is_zero(make_feed):
    feed = make_feed(ego_width=1.7, max_deceleration=4.0, speeds=(1.0,))
    mission = Mission(route=(1,), speeds=(5.0, 9.0), max_acceleration=3.0, max_deceleration=0.0)
    feed.send("mission", mission_to_message(TYPES, header(0), mission, Ego(0, 0, 0, 0, 9, 0)))
    scene = feed.both(1.0).scene
    assert scene.mission == Mission((1,), None, (5.0, 9.0), True, 3.0, 4.0)
    assert (scene.ego.length, scene.ego.width) == (9, 1.7)


def test_the_later_of_a_goal_and_a_route_holds(make_feed):
    feed = make_feed()
    feed.goal(500.0, 7.0)
    mission = feed.both(1.0).scene.mission
    assert (mission.route, mission.goal) == ((0, 1, 2), (500.0, 7.0))
    feed.goal(500.0, 70.0)
    assert feed.both(1.1).fault.startswith("no route to the goal")
    feed.send("mission", mission_to_message(TYPES, header(0), Mission(route=(0,)), EGO))
    assert feed.both(1.2).scene.mission == Mission(route=(0,))


def test_a_route_that_was_left_is_found_again(make_feed):
    feed = make_feed()
    feed.goal(500.0, 0.0)
    assert feed.both(1.0).scene.mission.route == (0,)
    feed.ego(2.0, Ego(120.0, 7.0, 0.0, 10.0))
    assert feed.read().scene.mission.route == (2, 1, 0)


def test_a_route_is_found_again_from_the_oncoming_lane(make_feed):
    there = Lane(0, [(0, 0), (500, 0)], 3.5, 10.0)
    back = Lane(1, [(500, 3.5), (0, 3.5)], 3.5, 10.0, successors=(0,))
    feed = make_feed(Road((there, back)))
    feed.goal(400.0, 0.0)
    assert feed.both(1.0).scene.mission.route == (0,)
    feed.ego(2.0, Ego(120.0, 3.5, math.pi, 10.0))
    assert feed.read().scene.mission.route == (1, 0)


def test_a_missed_turn_with_no_way_back_does_not_stop_the_car(make_feed):
    main = Lane(0, [(0, 0), (200, 0)], 3.5, 30.0, successors=(1, 2))
    onward, ramp = (Lane(i, [(200, 0), (500, y)], 3.5, 30.0) for i, y in ((1, 0), (2, -300)))
    feed = make_feed(Road((main, onward, ramp)))
    feed.goal(*ramp.pose_at(100.0)[:2], heading=-math.pi / 4)
    assert feed.both(1.0).scene.mission.route == (0, 2)
    feed.ego(2.0, Ego(300.0, 0.0, 0.0, 30.0))
    assert feed.read().scene.mission.route == (0, 2)


def test_a_looping_route_arrives_whole(make_feed):
    feed = make_feed()
    mission = Mission(route=(0, 1, 0), goal=(50.0, 0.0))
    feed.mission(0, mission)
    assert feed.both(1.0).scene.mission == mission


def test_carla_lists_may_hold_the_ego(make_feed):
    feed = make_feed(traffic_type="carla")
    box = {"type": 1, "dimensions": [4.0, 2.0, 1.5]}
    objects = [
        {"id": id_, "pose": pose_to_message(TYPES, x, 0.0, 0.0), "shape": box}
        for id_, x in ((1, EGO.x + 0.1), (2, EGO.x + 4.0))
    ]
    feed.ego(1.0)
    feed.send(
        "traffic", build(feed.settings.input_types["traffic"], header=header(1), objects=objects)
    )
    assert [vehicle.id for vehicle in feed.read().scene.vehicles] == [2]
