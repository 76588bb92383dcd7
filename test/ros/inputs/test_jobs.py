"""Ticks that go on while a road is digested or a route is found."""

import contextlib
import threading

import pytest

from risk_planner import Ego, Mission
from risk_planner.maps import straight_road
from risk_planner.ros.inputs import receiver
from risk_planner.ros.inputs.jobs import Job, ThreadedJobs
from risk_planner.ros.messages.road import road_from_message

NARROW, WIDE = straight_road(lanes=1), straight_road(lanes=3)


def test_the_first_road_is_digested_before_any_ego_comes(make_feed):
    feed = make_feed(road=None)
    feed.road(1, WIDE)
    assert feed.read(late=Job.ROAD).unfinished == Job.ROAD
    feed.ego(1.0)
    feed.traffic(1.0)
    assert feed.read(late=Job.ROAD).fault == "the road is being digested"
    assert feed.read().scene.road == WIDE


def test_the_old_road_and_its_route_hold_until_the_new_road_is_digested(make_feed):
    feed, old, new = make_feed(road=None), Mission((0,), deadline=9.0), Mission((0, 1, 2))
    feed.road(1, NARROW)
    feed.mission(1, old)
    feed.both(1.0)
    feed.road(2, WIDE)
    feed.mission(2, new)
    scenes = [feed.read(late=late).scene for late in (Job.ROAD, Job.ROAD, Job.NONE)]
    assert [(it.road, it.mission) for it in scenes] == [(NARROW, old)] * 2 + [(WIDE, new)]


def test_a_road_that_is_superseded_still_takes_its_turn(make_feed):
    """Or roads that come faster than they are digested would never take effect."""
    feed = make_feed(road=None)
    feed.road(1, NARROW)
    feed.read(late=Job.ROAD)
    feed.road(2, WIDE)
    assert [feed.both(2.0).scene.road for _ in range(2)] == [NARROW, WIDE]


def test_the_old_way_holds_until_one_to_a_new_goal_is_found(make_feed):
    feed = make_feed()
    feed.goal(500.0, 0.0)
    old = feed.both(1.0).scene.mission
    feed.goal(600.0, 7.0)
    snapshot = feed.read(late=Job.ROUTE)
    assert (snapshot.scene.mission, snapshot.unfinished) == (old, Job.ROUTE)
    feed.ego(1.1, Ego(101.0, 3.5, 0.0, 10.0))  # The search began from where the ego was.
    assert feed.read().scene.mission == Mission((0, 1, 2), (600.0, 7.0))


def test_a_vehicle_that_had_no_way_waits_for_one(make_feed):
    feed = make_feed()
    feed.both(1.0)
    feed.goal(500.0, 70.0)
    assert feed.read().fault.startswith("no route to the goal")
    feed.goal(500.0, 0.0)
    assert feed.read(late=Job.ROUTE).fault == "the route to the goal is being found"


def test_a_route_to_a_goal_that_was_given_up_is_not_taken(make_feed):
    feed = make_feed()
    feed.both(1.0)
    feed.goal(500.0, 7.0)
    feed.read(late=Job.ROUTE)
    feed.goal(500.0, 3.5)
    assert [feed.read().scene.mission.route for _ in range(2)] == [(), (0, 1)]


@pytest.mark.parametrize(("lanes", "route"), [(4, (0, 1, 2)), (2, None)])
def test_a_route_outlasts_its_road_only_if_the_new_one_has_its_lanes(make_feed, lanes, route):
    feed = make_feed(road=None)
    feed.road(1, WIDE)
    feed.goal(500.0, 7.0)
    feed.both(1.0)
    feed.road(2, straight_road(lanes))
    scene = feed.read(late=Job.ROUTE).scene
    assert (scene and scene.mission.route) == route


def test_a_thread_digests_while_ticks_go_on_and_its_readings_repeat(make_feed, monkeypatch):
    def drive(feed, ticks):
        feed.road(1, NARROW)
        feed.inputs.road()
        feed.both(1.0)
        feed.road(2, WIDE)
        return list(ticks(feed))

    def live(feed):
        prepared, main = [], threading.current_thread()
        feed.inputs.roads.prepare = lambda it: prepared.append(
            (it, threading.current_thread() is main)
        )
        go.clear()
        yield from (feed.read(), feed.read())
        go.set()
        while (snapshot := feed.read()).unfinished:
            pass
        assert prepared == [(WIDE, False)]
        yield snapshot

    go, convert = threading.Event(), road_from_message
    go.set()
    monkeypatch.setattr(receiver, "road_from_message", lambda road: go.wait(60) and convert(road))
    with contextlib.closing(ThreadedJobs()) as jobs:
        snapshots = drive(make_feed(road=None, jobs=jobs), live)
    assert [snapshot.scene.road for snapshot in snapshots] == [NARROW, NARROW, WIDE]
    again = drive(make_feed(road=None), lambda it: (it.read(late=r.unfinished) for r in snapshots))
    assert again == snapshots
