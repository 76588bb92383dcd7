"""Lights, stop signs, and what the planner says when it cannot get on."""

import itertools

import numpy as np
import pytest

from risk_planner import Ego, Lane, Mission, Planner, PlannerConfig, Road, Scene, Vehicle
from risk_planner.road import StopKind, StopLine
from risk_planner.scene import Kind, Light, Signal
from sim_bridge.scripted import drive_script

CONFIG = PlannerConfig(time_budget=0, rollout_budget=200)
LINE, LIMIT, LENGTH = 100.0, 12.0, 4.7


def approach(tracked, kind, light_at, duration, x=40.0, speed=LIMIT):
    """Return the drive, and the bumper's distance past the line and the speed at each tick."""
    line = StopLine(0, LINE, kind, 7 if kind == StopKind.SIGNAL else None)
    road = Road([Lane(0, [(0, 0), (400, 0)], 3.5, LIMIT, open_end=True)], [line])
    start = Scene(
        0.0, road, Ego(x, 0, 0, speed, LENGTH), (), Mission((0,), follows_trajectory=tracked)
    )
    result = drive_script(
        Planner(CONFIG).plan,
        start,
        lambda time: [],
        duration,
        lambda time: [] if light_at(time) is None else [Signal(7, light_at(time))],
    )
    past, speeds = np.array([(s.ego.x + LENGTH / 2 - LINE, s.ego.speed) for s in result.scenes]).T
    return result, past, speeds


def test_it_waits_at_red_and_goes_at_green(tracked):
    _, past, speeds = approach(
        tracked, StopKind.SIGNAL, lambda time: Light.RED if time < 12 else Light.GREEN, 16
    )
    assert -2 < past[120] < 0 and speeds[120] < 0.05
    assert np.diff(speeds).min() > -0.305
    assert past[-1] > 5


@pytest.mark.parametrize(("x", "stops"), [(50.0, True), (86.0, False)])
def test_it_stops_on_amber_if_that_is_comfortable(tracked, x, stops):
    _, past, speeds = approach(
        tracked, StopKind.SIGNAL, lambda time: Light.AMBER if time < 3 else Light.RED, 9, x
    )
    assert (past[-1] < 0) == stops
    assert np.diff(speeds).min() > (-0.305 if stops else -0.05)


@pytest.mark.parametrize(("seen_green", "stops"), [(True, False), (False, True)])
def test_it_brakes_firmly_for_an_amber_that_it_did_not_see_begin(seen_green, stops):
    def light_at(time):
        if time < 0.2:
            return Light.GREEN if seen_green else Light.AMBER
        return Light.AMBER if time < 3.2 else Light.RED

    _, past, speeds = approach(True, StopKind.SIGNAL, light_at, 6, x=75.0)
    assert (past[-1] < 0.5) == stops
    assert np.diff(speeds).min() > -0.45


@pytest.mark.parametrize("x", range(50, 76, 4))
def test_speeding_up_towards_a_light_that_changes_it_never_crosses_at_red(x):
    def light_at(time):
        return Light.GREEN if time < 1.5 else Light.AMBER if time < 4.5 else Light.RED

    _, past, speeds = approach(True, StopKind.SIGNAL, light_at, 8, x, speed=6.0)
    assert past[45] > 0 or past[-1] < 0.5
    assert np.diff(speeds).min() > -0.45


@pytest.mark.parametrize("kind", [StopKind.STOP, StopKind.SIGNAL])
def test_it_stops_and_goes_on_at_a_stop_sign_or_an_unknown_light(tracked, kind):
    result, past, speeds = approach(tracked, kind, lambda time: None, 14)
    assert speeds[(past > -3) & (past < 0)].min() < 0.3
    assert past[-1] > 5
    assert ("signal 7 is unknown" in result.decisions[0].reason) == (kind == StopKind.SIGNAL)


def test_it_says_that_its_route_is_lost():
    lanes = [Lane(i, [(0, 30 * i), (200, 30 * i)], 3.5, LIMIT, open_end=True) for i in (0, 1)]
    scene = Scene(0.0, Road(lanes), Ego(20, 0, 0, 10), (), Mission((1,), (150.0, 30.0)))
    assert "the route is lost" in Planner(CONFIG).plan(scene).reason


def blocked_road(tracked, x, speed):
    road = Road([Lane(0, [(0, 0), (400, 0)], 3.5, LIMIT, open_end=True)])
    return Scene(0.0, road, Ego(x, 0, 0, speed), (), Mission((0,), follows_trajectory=tracked))


@pytest.mark.parametrize(
    ("other", "enters"),
    [
        pytest.param(Vehicle(1, 110, 0, 0, 0, 0), False, id="a queue"),
        pytest.param(Vehicle(1, 110, -2.1, 0, 0, 0), True, id="a parked car"),
        pytest.param(
            Vehicle(1, 108, -1.1, 0, 0, 0, 0.4, 0.4, Kind.PEDESTRIAN), True, id="a person"
        ),
    ],
)
def test_it_keeps_a_junction_clear_unless_it_can_pass_what_stands_beyond(other, enters):
    lanes = [
        Lane(0, [(0, 0), (LINE, 0)], 3.5, LIMIT, (1,)),
        Lane(1, [(LINE, 0), (LINE + 12, 0)], 3.5, LIMIT, (2,), yields_to=(3,)),
        Lane(2, [(LINE + 12, 0), (400, 0)], 3.5, LIMIT, open_end=True),
        Lane(3, [(LINE + 4, -50), (LINE + 4, 50)], 3.5, LIMIT, open_end=True),
    ]
    mission = Mission((0, 1, 2), follows_trajectory=True)
    start = Scene(0.0, Road(lanes), Ego(70, 0, 0, 6, LENGTH), (), mission)
    result = drive_script(Planner(CONFIG).plan, start, lambda time: [other], 20)
    nose = result.scenes[-1].ego.x + LENGTH / 2
    assert nose > 130 if enters else LINE - 2 < nose < LINE


def test_it_does_not_set_off_while_a_person_brushes_past_its_side():
    def person(time):
        x = 32.5 - 1.2 * time
        return [Vehicle(1, x, -1.4, np.pi, -1.2, 0, 0.4, 0.4, Kind.PEDESTRIAN)]

    planner = Planner(PlannerConfig(algorithm="rollout-policy", time_budget=0, rollout_budget=16))
    result = drive_script(planner.plan, blocked_road(True, 30, 0), person, 7)
    assert result.scenes[35].ego.x < 30.1 and result.scenes[-1].ego.speed > 2


def test_it_says_that_its_way_is_blocked():
    wreck = Vehicle(1, 60, 0, 0, 0, 0)
    result = drive_script(
        Planner(CONFIG).plan, blocked_road(True, 52.5, 0), lambda time: [wreck], 32
    )
    assert "no progress" not in result.decisions[20].reason
    assert "the way is blocked" in result.decisions[-1].reason


def test_it_remembers_a_standing_object_that_flickers_under_new_ids(tracked):
    ids = itertools.count()

    def traffic(time):
        return [Vehicle(next(ids), 80, 0, 0, 0, 0)] if time % 3 < 0.25 else []

    result = drive_script(Planner(CONFIG).plan, blocked_road(tracked, 30, 10), traffic, 14)
    assert max(scene.ego.x for scene in result.scenes) < 74
    assert result.scenes[-1].ego.speed < 0.05
