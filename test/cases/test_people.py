"""Crosswalks, and people who come near."""

import math

import pytest

from risk_planner import Ego, Kind, Lane, Road, Vehicle
from risk_planner.road import StopKind, StopLine
from sim_bridge.geometry import gap

STREET = Lane(0, [(0, 0), (300, 0)], 3.2, 12.0, open_end=True)


def person(x, y, vx, vy):
    return Vehicle(1, x, y, math.atan2(vy, vx), vx, vy, 0.4, 0.4, Kind.PEDESTRIAN)


def test_it_waits_behind_the_line_for_a_person_on_the_far_side_of_a_crosswalk(run):
    road = Road([STREET], [StopLine(0, 60.0, StopKind.CROSSWALK)])
    result = run(
        road, Ego(45.0, 0.0, 0.0, 4.0), lambda time: [person(64.6, 0.7 * time - 4, 0, 0.7)], 7
    )
    ego = result.scenes[-1].ego
    assert 57 < ego.x + ego.length / 2 < 60


def test_it_waits_for_a_car_before_the_junction_and_not_at_the_crosswalk_beyond(run):
    north = math.pi / 2
    lanes = [
        Lane(0, [(0, -80), (0, -12)], 3.5, 12.0, successors=(1,)),
        Lane(1, [(0, -12), (0, 100)], 3.5, 12.0, open_end=True, yields_to=(2,)),
        Lane(2, [(-300, 0), (200, 0)], 3.5, 14.0, open_end=True),
    ]
    lines = [StopLine(1, 0.0, StopKind.GIVE_WAY), StopLine(1, 6.0, StopKind.CROSSWALK)]

    def stream(time):
        return [Vehicle(i, 10 * time - 25 * i, 0.0, 0.0, 10.0, 0.0) for i in range(1, 8)]

    result = run(Road(lanes, lines), Ego(0.0, -25.0, north, 4.0), stream, 12, (0, 1))
    ego = result.scenes[-1].ego
    assert ego.y + ego.length / 2 < -11


def test_it_stops_at_once_for_a_person_who_steps_towards_its_side(run):
    def traffic(time):
        return [person(52.0, 1.9 - 0.8 * min(time, 0.9), 0.0, -0.8 * (time < 0.9))]

    result = run(Road([STREET]), Ego(50.0, 0.0, 0.0, 0.9), traffic, 0.8)
    assert result.scenes[-1].ego.speed < 0.1


def test_it_passes_an_oncoming_walker_no_slower_than_the_room_calls_for(run):
    result = run(
        Road([Lane(0, [(0, 0), (300, 0)], 3.2, 5.0, open_end=True)]),
        Ego(50.0, 0.0, 0.0, 5.0, 4.7, 1.85),
        lambda time: [person(80 - 1.4 * time, -1.27, -1.4, 0.0)],
        8,
    )
    assert 3.4 < min(scene.ego.speed for scene in result.scenes) < 4.8


@pytest.mark.parametrize("speed", [0.2, 0.3, 0.45])
def test_it_waits_for_a_person_who_crosses_slowly(run, speed):
    def traffic(time):
        return [person(100.0, speed * (time - 6) - 1.9, 0.0, speed)]

    result = run(Road([STREET]), Ego(40.0, 0.0, 0.0, 10.0), traffic, 32)
    assert min(gap(it.ego, it.vehicles[0]) for it in result.scenes) > 0.5
    assert result.scenes[-1].ego.x > 105


def test_it_does_not_set_off_while_a_person_is_about_to_reach_its_side(run):
    def traffic(time):
        return [person(51.0, 2.1 - 1.2 * min(time, 0.7), 0.0, -1.2 * (time < 0.7))]

    assert run(Road([STREET]), Ego(50.0, 0.0, 0.0, 0.0), traffic, 2).distance == 0
