"""When a simulator's step is let through."""

import itertools

from risk_planner import Ego, Light, Mission, Road, Scene, Signal, StopKind, StopLine, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros import scenes
from risk_planner.ros.inputs.lockstep import OPTIONAL, Lockstep
from risk_planner.ros.messages.geometry import SECOND, make_header, nanoseconds
from risk_planner.ros.messages.mission import mission_to_message
from risk_planner.ros.messages.road import road_to_message
from risk_planner.ros.messages.typestore import known_types

TYPES = known_types().types.__getitem__
ROAD = straight_road(lanes=3)
EGO = Ego(100.0, 0.0, 0.0, 10.0)
CAR = Vehicle(1, 150.0, 0.0, 0.0, 20.0, 1.0)
LIT = Road(ROAD.lanes, (StopLine(0, 200.0, StopKind.SIGNAL, 12),))
GREEN = (Signal(12, Light.GREEN),)


def header(time):
    return make_header(TYPES, nanoseconds(time))


def test_lockstep_has_no_timeout_and_answers_a_pair_once(make_feed):
    feed = make_feed(road=None, trigger="input")
    lockstep = Lockstep(feed.inputs)
    feed.both(1.0)
    assert not lockstep.admit(0, published=())
    assert lockstep.admit(6 * SECOND, published=())
    assert feed.read().fault == "no road message has been received"
    feed.send("road", road_to_message(TYPES, header(1), ROAD))
    feed.ego(2.0)
    assert not lockstep.admit(0, published=())
    feed.now = 3600.0
    feed.traffic(2.0)
    assert [lockstep.admit(0, published=()) for _ in range(2)] == [True, False]
    assert feed.read().scene.time == 2.0


def test_lockstep_waits_for_the_last_message_of_an_episode_in_whatever_order(make_feed):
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
        feed = make_feed(road=None, trigger="input")
        lockstep = Lockstep(feed.inputs)
        feed.send_all(before)
        assert lockstep.admit(0, OPTIONAL)  # With no lights, no signals are awaited.
        for role in (*(role for role in after if role not in late), *late):
            assert not lockstep.admit(0, OPTIONAL)
            feed.send(role, after[role])
        assert lockstep.admit(0, OPTIONAL)
        assert feed.read().scene == second


def test_lockstep_waits_once_for_half_a_mission_in_mid_episode(make_feed):
    feed = make_feed(road=None, trigger="input")
    lockstep = Lockstep(feed.inputs)
    feed.road(1, ROAD)
    feed.mission(1, Mission())
    feed.both(1.0)
    assert lockstep.admit(0, OPTIONAL)
    feed.send("mission", mission_to_message(TYPES, header(2), Mission((1,)), EGO))
    feed.both(2.0)
    assert [lockstep.admit(now * SECOND, OPTIONAL) for now in (0, 6)] == [False, True]
    assert "differ in their stamps" in feed.both(3.0).fault
    assert lockstep.admit(6 * SECOND, OPTIONAL)
