"""Input handling, with no ROS: messages are serialised by rosbags."""

import dataclasses
import itertools
import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk_planner import Ego, Lane, Light, Mission, Road, Scene, Signal, StopKind, StopLine, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros import messages, scenes
from risk_planner.ros.geometry import SECOND, make_header, nanoseconds, pose_to_message
from risk_planner.ros.inputs import Inputs
from risk_planner.ros.lockstep import OPTIONAL, Lockstep
from risk_planner.ros.settings import INPUT_TOPICS, NodeSettings
from risk_planner.ros.signals import signals_to_message
from risk_planner.ros.typestore import build, known_types

STORE = known_types()
TYPES = STORE.types.__getitem__
ROAD = straight_road(lanes=3)
EGO = Ego(100.0, 0.0, 0.0, 10.0)
CAR = Vehicle(1, 150.0, 0.0, 0.0, 20.0, 1.0)
LIT = Road(ROAD.lanes, (StopLine(0, 200.0, StopKind.SIGNAL, 12),))
OTHER = Road(straight_road(lanes=1).lanes, (StopLine(0, 300.0, StopKind.STOP),))
GREEN, UNKNOWN = (Signal(12, Light.GREEN),), (Signal(12, Light.UNKNOWN),)


def header(time, frame="map"):
    return make_header(TYPES, nanoseconds(time), frame)


class Feed:
    def __init__(self, road=ROAD, **settings):
        self.settings = NodeSettings(**settings)
        self.decoded = []
        self.inputs = Inputs(self.settings, self._decode, road)
        self.now = 0.0

    def _decode(self, role, data):
        self.decoded.append(role)
        return STORE.deserialize_cdr(data, self.settings.input_types[role])

    def send(self, role, message, **options):
        data = STORE.serialize_cdr(message, message.__msgtype__, **options)
        self.inputs.receive(role, data, nanoseconds(self.now))

    def ego(self, time, ego=EGO):
        self.send("ego", messages.ego_to_message(TYPES, header(time), ego))

    def traffic(self, time):
        self.send("traffic", messages.traffic_to_message(TYPES, header(time), [CAR]))

    def both(self, time):
        self.ego(time)
        self.traffic(time)
        return self.read()

    def send_all(self, by_role):
        for role, message in by_role.items():
            self.send(role, message)

    def signals(self, time, signals=GREEN):
        self.send("signals", signals_to_message(TYPES, header(time), signals))

    def goal(self, x, y, heading=0.0):
        pose = pose_to_message(TYPES, x, y, heading)
        self.send("goal", build("geometry_msgs/msg/PoseStamped", header=header(0), pose=pose))

    def read(self, ros_time=None):
        return self.inputs.read(nanoseconds(self.now), ros_time)


def test_older_traffic_is_carried_forward_to_the_ego():
    feed = Feed()
    feed.traffic(5.0)
    feed.ego(5.25)
    scene = feed.read().scene
    assert (scene.time, scene.ego) == (5.25, EGO)
    assert (scene.vehicles[0].x, scene.vehicles[0].y) == (155.0, 0.25)


def test_an_older_ego_is_carried_along_its_arc():
    feed = Feed()
    odometry = messages.ego_to_message(TYPES, header(5.0), EGO)
    odometry.twist.twist.angular.z = 0.2  # A radius of 50 m.
    feed.send("ego", odometry)
    feed.traffic(5.5)
    ego = feed.read().scene.ego
    on_circle = 100 + 50 * math.sin(0.1), 50 * (1 - math.cos(0.1)), 0.1
    assert (ego.x, ego.y, ego.heading) == pytest.approx(on_circle, abs=0.01)


def test_the_rear_axle_becomes_the_centre_at_utm_size():
    feed = Feed(ego_offset=1.5, ego_length=4.0)
    feed.traffic(1.0)
    feed.ego(1.0, Ego(691_000.001, 5_334_000.001, math.pi / 2, 0.0))
    ego = feed.read().scene.ego
    assert (ego.x, ego.y, ego.length) == pytest.approx((691_000.001, 5_334_001.501, 4), abs=1e-8)


def test_only_the_newest_message_is_decoded_and_only_once():
    feed = Feed()
    for step in range(5):
        feed.ego(step / 10)
        feed.traffic(step / 10)
    assert feed.read() == feed.read()
    assert sorted(feed.decoded) == ["ego", "traffic"]


def test_big_endian_messages_are_read():
    feed = Feed()
    feed.ego(2.5)
    feed.send(
        "traffic", messages.traffic_to_message(TYPES, header(2.5), [CAR]), little_endian=False
    )
    assert feed.read().scene.vehicles == (CAR,)


def test_the_timeout_runs_on_arrival_times():
    feed = Feed(input_timeout=0.5)
    feed.both(7.0)
    feed.now = 0.5
    assert feed.read().scene
    feed.now = 0.501
    assert feed.read().fault.endswith("ego is silent and traffic is silent")


def test_traffic_that_keeps_coming_but_late_is_a_fault():
    feed = Feed()
    feed.traffic(5.0)
    feed.ego(6.5)
    assert feed.read().fault == "traffic is stamped over 1 s behind ego"


def test_max_latency_compares_stamps_with_ros_time():
    feed = Feed(max_latency=0.5)
    feed.both(7.0)
    assert feed.read(7 * SECOND).scene
    assert "max_latency" in feed.read(8 * SECOND).fault


def test_a_looping_bag_gives_one_fault_and_goes_on():
    feed = Feed()
    feed.both(60.0)
    assert feed.both(0.0).scene.time == 60.0
    assert feed.both(0.1).fault == "time jumped back"
    assert feed.both(0.2).scene.time == 0.2


def test_a_stamp_far_in_the_future_does_not_block_what_follows():
    feed = Feed()
    feed.both(1.0)
    feed.ego(1e9)
    assert [feed.both(time).scene is None for time in (1.1, 1.2, 1.3)] == [True, True, False]


@given(st.permutations([step / 10 for step in range(8)] * 2))
def test_shuffled_and_repeated_messages_never_turn_time_back(stamps):
    feed = Feed()
    times = [feed.both(stamp).scene.time for stamp in stamps]
    assert times == [max(stamps[: i + 1]) for i in range(len(stamps))]


@given(st.sampled_from(list(INPUT_TOPICS)), st.binary(max_size=200))
def test_any_bytes_give_a_scene_or_a_fault(role, tail):
    feed = Feed(road=None)
    feed.send("road", messages.road_to_message(TYPES, header(0), ROAD))
    feed.both(1.0)
    start = b"\0\1\0\0" + struct.pack("<iII4s", 1, 1, 4, b"map")
    for data in (tail, start + tail):
        feed.inputs.receive(role, data, 0)
        reading = feed.read()
        assert (reading.scene is None) == bool(reading.fault)


def test_too_many_objects_are_refused_unread():
    feed = Feed()
    feed.ego(1.0)
    feed.inputs.receive("traffic", b"\0\1\0\0" + struct.pack("<iII4sI", 1, 0, 4, b"map", 10**9), 0)
    assert "1000000000 objects are past the limit" in feed.read().fault
    assert "traffic" not in feed.decoded


def test_a_mission_overrides_parameters_except_where_it_is_zero():
    feed = Feed(ego_width=1.7, max_deceleration=4.0, speeds=(1.0,))
    mission = Mission(route=(1,), speeds=(5.0, 9.0), max_acceleration=3.0, max_deceleration=0.0)
    feed.send(
        "mission", messages.mission_to_message(TYPES, header(0), mission, Ego(0, 0, 0, 0, 9, 0))
    )
    scene = feed.both(1.0).scene
    assert scene.mission == Mission((1,), None, (5.0, 9.0), True, 3.0, 4.0)
    assert (scene.ego.length, scene.ego.width) == (9, 1.7)


def test_the_later_of_a_goal_and_a_route_holds():
    feed = Feed()
    feed.goal(500.0, 7.0)
    mission = feed.both(1.0).scene.mission
    assert (mission.route, mission.goal) == ((0, 1, 2), (500.0, 7.0))
    feed.goal(500.0, 70.0)
    assert feed.both(1.1).fault.startswith("no route to the goal")
    feed.send("mission", messages.mission_to_message(TYPES, header(0), Mission(route=(0,)), EGO))
    assert feed.both(1.2).scene.mission == Mission(route=(0,))


def test_a_route_that_was_left_is_found_again():
    feed = Feed()
    feed.goal(500.0, 0.0)
    assert feed.both(1.0).scene.mission.route == (0,)
    feed.ego(2.0, Ego(120.0, 7.0, 0.0, 10.0))
    assert feed.read().scene.mission.route == (2, 1, 0)


def test_a_route_is_found_again_from_the_oncoming_lane():
    there = Lane(0, [(0, 0), (500, 0)], 3.5, 10.0)
    back = Lane(1, [(500, 3.5), (0, 3.5)], 3.5, 10.0, successors=(0,))
    feed = Feed(Road((there, back)))
    feed.goal(400.0, 0.0)
    assert feed.both(1.0).scene.mission.route == (0,)
    feed.ego(2.0, Ego(120.0, 3.5, math.pi, 10.0))
    assert feed.read().scene.mission.route == (1, 0)


def test_a_missed_turn_with_no_way_back_does_not_stop_the_car():
    main = Lane(0, [(0, 0), (200, 0)], 3.5, 30.0, successors=(1, 2))
    onward, ramp = (Lane(i, [(200, 0), (500, y)], 3.5, 30.0) for i, y in ((1, 0), (2, -300)))
    feed = Feed(Road((main, onward, ramp)))
    feed.goal(*ramp.pose_at(100.0)[:2], heading=-math.pi / 4)
    assert feed.both(1.0).scene.mission.route == (0, 2)
    feed.ego(2.0, Ego(300.0, 0.0, 0.0, 30.0))
    assert feed.read().scene.mission.route == (0, 2)


def test_a_looping_route_arrives_whole():
    feed = Feed()
    mission = Mission(route=(0, 1, 0), goal=(50.0, 0.0))
    feed.send_all(scenes.mission_messages(TYPES, header(0), Scene(0, ROAD, EGO, (), mission)))
    assert feed.both(1.0).scene.mission == mission


def test_carla_lists_may_hold_the_ego():
    feed = Feed(traffic_type="carla")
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


def test_lockstep_has_no_timeout_and_answers_a_pair_once():
    feed = Feed(road=None, trigger="input")
    lockstep = Lockstep(feed.inputs)
    feed.both(1.0)
    assert not lockstep.admit(0, published=())
    assert lockstep.admit(6 * SECOND, published=())
    assert feed.read().fault == "no road message has been received"
    feed.send("road", messages.road_to_message(TYPES, header(1), ROAD))
    feed.ego(2.0)
    assert not lockstep.admit(0, published=())
    feed.now = 3600.0
    feed.traffic(2.0)
    assert [lockstep.admit(0, published=()) for _ in range(2)] == [True, False]
    assert feed.read().scene.time == 2.0


def road_at(time, road):
    return scenes.road_messages(TYPES, header(time), road)


@pytest.mark.parametrize("order", [("road", "road_details"), ("road_details", "road")])
def test_a_road_is_never_mixed_with_the_details_of_another(order):
    feed = Feed(road=None)
    feed.send_all(road_at(1, LIT))
    seen = []
    for role in order:
        feed.send(role, road_at(2, OTHER)[role])
        seen.append(feed.both(2.0).scene.road)
    assert seen == [LIT, OTHER]


def test_a_road_whose_details_never_come_is_a_fault():
    feed = Feed(road=None)
    feed.send_all(road_at(1, LIT))
    feed.send("road", road_at(2, OTHER)["road"])
    feed.now = 1.1
    assert "road and road_details differ in their stamps" in feed.both(2.0).fault
    feed.send("road_details", road_at(2, OTHER)["road_details"])
    assert feed.read().scene.road == OTHER


def test_a_road_that_is_sent_again_is_not_decoded_again():
    feed = Feed(road=None)
    feed.send_all(road_at(1, LIT))
    first = feed.both(1.0).scene.road
    feed.send_all(road_at(2, LIT))
    feed.now = 5.0
    assert feed.both(6.0).scene.road is first


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": 2}, "it has version 2, and this release reads version 1"),
        ({"lanes": [{"id": 9}]}, "it names lane 9, which the road lacks"),
        ({"lanes": [{"id": 1}, {"id": 1}]}, "it names lane 1 twice"),
        ({"lanes": [{"left_shoulder": -1.0}]}, "lane 0: left_shoulder must be"),
        ({"lanes": [{"yields_to": [9]}]}, "lane 0 refers to lane 9"),
        ({"stop_lines": [{"lane": 9}]}, "a stop line is on lane 9"),
        ({"stop_lines": [{"kind": 9}]}, "9 is not a valid StopKind"),
    ],
)
def test_bad_road_details_are_refused_with_the_cause(fields, cause):
    feed = Feed(road=None)
    feed.send("road", road_at(0, ROAD)["road"])
    feed.send("road_details", build("risk_planner/msg/RoadDetails", **{"version": 1, **fields}))
    assert feed.both(1.0).fault.startswith(f"road_details is refused: {cause}")


def test_mission_details_override_parameters_except_where_they_are_zero():
    feed = Feed(follows_trajectory=True, max_jerk=9.0, max_curvature=0.5)
    base = Mission(follows_trajectory=True, max_jerk=9.0, max_curvature=0.5)
    assert feed.both(1.0).scene.mission == base
    mission = Mission((0,), (400.0, 0.0), max_jerk=4.0, max_curvature=0.0)
    feed.send_all(scenes.mission_messages(TYPES, header(0), Scene(0, ROAD, EGO, (), mission)))
    assert feed.read().scene.mission == dataclasses.replace(mission, max_curvature=0.5)
    feed.goal(500.0, 0.0)
    assert feed.read().scene.mission.goal == (500.0, 0.0)


def test_details_without_their_mission_are_a_fault():
    feed = Feed()
    feed.send("mission_details", build("risk_planner/msg/MissionDetails", version=1))
    feed.now = 1.1
    assert feed.both(1.0).fault == "mission_details has come, but no mission message"


def test_lights_are_unknown_while_they_are_missing_silent_or_stale():
    feed = Feed(LIT, signal_timeout=0.5)

    def lights(time):
        reading = feed.both(time)
        return reading.scene.signals, reading.warning.removeprefix("the lights are unknown: ")

    assert lights(1.0) == ((), "no signals message has been received")
    feed.signals(1.0)
    assert lights(1.4) == (GREEN, "")
    assert lights(1.6) == (UNKNOWN, "signals is stamped over 0.5 s from the scene")
    feed.signals(1.6)
    feed.signals(1.5, (Signal(12, Light.RED),))  # A straggler.
    assert lights(1.7) == (GREEN, "")
    feed.signals(1.7)
    feed.now = 0.6
    assert lights(1.8) == (UNKNOWN, "signals has been silent for over 0.5 s")


def test_a_road_without_lights_misses_no_signals():
    assert Feed().both(1.0).warning == ""


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": 0}, "version 0"),
        ({"signals": [{"id": 12, "light": 4}]}, "4 is not a valid Light"),
        ({"signals": [{"id": 12, "light": 1}, {"id": 12, "light": 3}]}, "12 shows two lights"),
        ({"signals": [{}] * 5001}, "5001 signals are past the limit"),
    ],
)
def test_bad_signals_leave_the_lights_unknown(fields, cause):
    feed = Feed(LIT)
    feed.signals(0.9)
    fields = {"header": header(1), "version": 1, **fields}
    feed.send("signals", build("risk_planner/msg/Signals", **fields))
    reading = feed.both(1.0)
    assert reading.scene.signals == ()
    assert cause in reading.warning


def test_lockstep_waits_for_the_last_message_of_an_episode_in_whatever_order():
    def episode(scene):
        stamped = header(scene.time)
        return {
            **scenes.road_messages(TYPES, stamped, scene.road),
            **scenes.mission_messages(TYPES, stamped, scene),
            **scenes.observation_messages(TYPES, stamped, scene),
        }

    first = Scene(10.0, ROAD, EGO)
    second = Scene(20.0, LIT, EGO, (CAR,), Mission((0,), (400.0, 0.0)), GREEN)
    before, after = episode(first), episode(second)
    for late in itertools.permutations(after, 2):
        feed = Feed(road=None, trigger="input")
        lockstep = Lockstep(feed.inputs)
        feed.send_all(before)
        assert lockstep.admit(0, OPTIONAL)  # With no lights, no signals are awaited.
        for role in (*(role for role in after if role not in late), *late):
            assert not lockstep.admit(0, OPTIONAL)
            feed.send(role, after[role])
        assert lockstep.admit(0, OPTIONAL)
        assert feed.read().scene == second


def test_lockstep_waits_once_for_half_a_mission_in_mid_episode():
    feed = Feed(road=None, trigger="input")
    lockstep = Lockstep(feed.inputs)
    feed.send_all(road_at(1, ROAD))
    feed.send_all(scenes.mission_messages(TYPES, header(1), Scene(1, ROAD, EGO)))
    feed.both(1.0)
    assert lockstep.admit(0, OPTIONAL)
    feed.send("mission", messages.mission_to_message(TYPES, header(2), Mission((1,)), EGO))
    feed.both(2.0)
    assert [lockstep.admit(now * SECOND, OPTIONAL) for now in (0, 6)] == [False, True]
    assert "differ in their stamps" in feed.both(3.0).fault
    assert lockstep.admit(6 * SECOND, OPTIONAL)
