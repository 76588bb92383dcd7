"""A road or a mission, and the details that travel apart from it."""

import dataclasses

import pytest

from risk_planner import Ego, Mission, Road, Scene, StopKind, StopLine
from risk_planner.maps import straight_road
from risk_planner.ros import scenes
from risk_planner.ros.inputs.extrapolation import delayed
from risk_planner.ros.messages.geometry import make_header, nanoseconds
from risk_planner.ros.messages.typestore import build, known_types

TYPES = known_types().types.__getitem__
ROAD = straight_road(lanes=3)
EGO = Ego(100.0, 0.0, 0.0, 10.0)
LIT = Road(ROAD.lanes, (StopLine(0, 200.0, StopKind.SIGNAL, 12),))
OTHER = Road(straight_road(lanes=1).lanes, (StopLine(0, 300.0, StopKind.STOP),))


def header(time):
    return make_header(TYPES, nanoseconds(time))


def road_at(time, road):
    return scenes.road_messages(TYPES, header(time), road)


@pytest.mark.parametrize("order", [("road", "road_details"), ("road_details", "road")])
def test_a_road_is_never_mixed_with_the_details_of_another(make_feed, order):
    feed = make_feed(road=None)
    feed.road(1, LIT)
    seen = []
    for role in order:
        feed.send(role, road_at(2, OTHER)[role])
        seen.append(feed.both(2.0).scene.road)
    assert seen == [LIT, OTHER]


def test_a_road_whose_details_never_come_is_a_fault(make_feed):
    feed = make_feed(road=None)
    feed.road(1, LIT)
    feed.send("road", road_at(2, OTHER)["road"])
    feed.now = 1.1
    assert "road and road_details differ in their stamps" in feed.both(2.0).fault
    feed.send("road_details", road_at(2, OTHER)["road_details"])
    assert feed.read().scene.road == OTHER


def test_a_road_that_is_sent_again_is_not_decoded_again(make_feed):
    feed = make_feed(road=None)
    feed.road(1, LIT)
    first = feed.both(1.0).scene.road
    feed.road(2, LIT)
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
def test_bad_road_details_are_refused_with_the_cause(make_feed, fields, cause):
    feed = make_feed(road=None)
    feed.send("road", road_at(0, ROAD)["road"])
    feed.send("road_details", build("risk_planner/msg/RoadDetails", **{"version": 1, **fields}))
    assert feed.both(1.0).fault.startswith(f"road_details is refused: {cause}")


def test_mission_details_override_parameters_except_where_they_are_zero(make_feed):
    feed = make_feed(follows_trajectory=True, max_jerk=9.0, max_curvature=0.5)
    base = Mission(follows_trajectory=True, max_jerk=9.0, max_curvature=0.5)
    assert feed.both(1.0).scene.mission == base
    mission = Mission((0,), (400.0, 0.0), max_jerk=4.0, max_curvature=0.0)
    feed.mission(0, mission)
    assert feed.read().scene.mission == dataclasses.replace(mission, max_curvature=0.5)
    feed.goal(500.0, 0.0)
    assert feed.read().scene.mission.goal == (500.0, 0.0)


def test_details_without_their_mission_are_a_fault(make_feed):
    feed = make_feed()
    feed.send("mission_details", build("risk_planner/msg/MissionDetails", version=1))
    feed.now = 1.1
    assert feed.both(1.0).fault == "mission_details has come, but no mission message"


def test_a_deadline_moves_to_the_clock_of_the_stamps(make_feed):
    feed, scene = make_feed(), Scene(2.0, ROAD, EGO, (), Mission((0,), deadline=13.5))
    feed.send_all(scenes.mission_messages(TYPES, header(1.7e9), scene))
    assert feed.both(1.7e9 + 1).time_to_deadline == 10.5
    feed.send_all(scenes.mission_messages(TYPES, header(0), scene))
    assert feed.read().scene.mission.deadline == 13.5


@pytest.mark.parametrize(("route", "deadline"), [((0,), None), ((), 30.0)])
def test_a_later_goal_ends_the_deadline_of_a_route(make_feed, route, deadline):
    feed = make_feed()
    feed.mission(1, Mission(route, deadline=30.0))
    feed.goal(500.0, 0.0)
    assert feed.both(1.0).scene.mission.deadline == deadline


def test_a_vehicle_that_answers_late_has_less_time():
    scene = delayed(Scene(2.0, ROAD, EGO, (), Mission(deadline=10.0)), 0.0, 0.5)
    assert scene.mission.deadline - scene.time == 7.5
