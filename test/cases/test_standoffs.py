"""Where the ego and another would wait for each other, unless it has the sense to go."""

import math

import pytest

from risk_planner import Ego, Kind, Lane, Road, Vehicle
from risk_planner.road import StopKind, StopLine
from risk_planner.scene import Light, Signal
from sim_bridge.geometry import gap

NORTH = math.pi / 2
ONE_WAY = Lane(0, [(0, 0), (300, 0)], 3.2, 12.0, open_end=True)


def crossroads(line):
    """The ego's way runs north, and gives way from this y to one that runs east."""
    return Road(
        [
            Lane(0, [(0, -80), (0, line)], 3.5, 12.0, successors=(1,)),
            Lane(1, [(0, line), (0, 10)], 3.5, 12.0, successors=(2,), yields_to=(3,)),
            Lane(2, [(0, 10), (0, 200)], 3.5, 12.0, open_end=True),
            Lane(3, [(-300, 0), (200, 0)], 3.5, 14.0, open_end=True),
        ]
    )


CROSSROADS = crossroads(-10)


def sets_off_at(result):
    return next((scene.time for scene in result.scenes if scene.ego.speed > 1), math.inf)


def test_in_the_junction_it_soon_takes_a_standing_car_to_be_letting_it_by(run):
    def traffic(time):
        return [Vehicle(1, -6.0, 0.0, 0.0, 0.0, 0.0)]

    inside, at_line = (
        sets_off_at(run(CROSSROADS, Ego(0.0, y, NORTH, 0.0), traffic, 9, (0, 1, 2)))
        for y in (-8.0, -13.2)
    )
    assert inside < 3.5
    assert 4 < at_line < 9


def test_a_car_that_joins_a_standing_queue_does_not_hold_it_up(run):
    def traffic(time):
        left = max(8.0 - time, 0.0)
        joining = Vehicle(2, -13.0 - 0.75 * left**2, 0.0, 0.0, 1.5 * left, 0.0)
        return [Vehicle(1, -6.0, 0.0, 0.0, 0.0, 0.0), joining]

    assert sets_off_at(run(CROSSROADS, Ego(0.0, -8.0, NORTH, 0.0), traffic, 6, (0, 1, 2))) < 4


@pytest.mark.parametrize("start", [-48.0, -56.0, -62.0])
def test_it_keeps_behind_its_line_until_a_car_with_priority_is_going_by(run, start):
    def traffic(time):
        return [Vehicle(1, start + 14 * time, 0.0, 0.0, 14.0, 0.0)]

    result = run(crossroads(-18), Ego(0.0, -40.0, NORTH, 6.0), traffic, 10, (0, 1, 2))
    over = next(scene for scene in result.scenes if scene.ego.y + scene.ego.length / 2 > -18)
    assert over.vehicles[0].x > -12


@pytest.mark.parametrize(("kind", "waits"), [(Kind.PEDESTRIAN, True), (Kind.OBSTACLE, False)])
def test_it_drives_on_from_a_post_at_its_side_but_waits_for_a_person_to_step_away(run, kind, waits):
    def traffic(time):
        x = 1.25 + waits * 0.5 * min(max(time - 4, 0.0), 1.0)
        return [Vehicle(1, x, -12.7, NORTH, 0.0, 0.0, 0.3, 0.4, kind)]

    result = run(CROSSROADS, Ego(0.0, -12.9, NORTH, 0.0, 4.7, 1.85), traffic, 11, (0, 1, 2))
    assert (result.scenes[40].ego.y < -12.89) == waits and result.scenes[-1].ego.y > 0
    assert min(gap(scene.ego, scene.vehicles[0]) for scene in result.scenes) > 0.08


def test_it_threads_between_what_stands_on_one_side_and_then_on_the_other(run):
    parked = [Vehicle(1, 60.0, 1.7, 0.0, 0.0, 0.0, 4.7, 1.9)]
    parked.append(Vehicle(2, 71.0, -1.4, 0.0, 0.0, 0.0, 0.5, 0.5, Kind.PEDESTRIAN))
    result = run(Road([ONE_WAY]), Ego(50.0, 0.0, 0.0, 0.0, 4.7, 1.85), lambda time: parked, 26)
    assert result.scenes[-1].ego.x > 80


@pytest.mark.parametrize("paved", [True, False])
def test_once_stuck_it_leans_out_of_its_lane_but_only_over_road(run, paved):
    oncoming = [Lane(1, [(300, 3.2), (0, 3.2)], 3.2, 12.0, open_end=True)] * paved
    road, van = Road([ONE_WAY, *oncoming]), Vehicle(1, 60.0, -1.2, 0.0, 0.0, 0.0, 5.0, 2.0)
    result = run(road, Ego(45.0, 0.0, 0.0, 3.0, 4.7, 1.85), lambda time: [van], 22)
    assert (result.scenes[-1].ego.x > 70) == paved
    assert min(gap(scene.ego, van) for scene in result.scenes) > 0.15
    assert result.overhang < 0.05


def test_a_long_red_light_is_no_reason_to_give_up_its_turning(run):
    lanes = [
        Lane(0, [(0, 0), (100, 0)], 3.5, 12.0, left=1, open_end=True),
        Lane(1, [(0, 3.5), (100, 3.5)], 3.5, 12.0, right=0, successors=(2,)),
        Lane(2, [(100, 3.5), (300, 30)], 3.5, 12.0, open_end=True),
    ]
    road = Road(lanes, [StopLine(lane, 99.0, StopKind.SIGNAL, 7) for lane in (0, 1)])
    queue = [Vehicle(i, 103.0 - 7 * i, 3.5, 0.0, 0.0, 0.0) for i in range(1, 6)]
    result = run(
        road,
        Ego(57.5, 3.5, 0.0, 0.0),
        lambda time: queue,
        28,
        (1, 2),
        lambda time: [Signal(7, Light.RED)],
    )
    assert result.lane_changes == []
    assert not any("no progress" in decision.reason for decision in result.decisions)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("slant", [0.2, 0.35])
def test_it_edges_round_the_far_corner_of_a_car_that_stands_at_a_slant(run, side, slant):
    reach = 2.35 * math.sin(slant) + 0.9 * math.cos(slant)
    car = Vehicle(1, 55.0, side * (0.75 + reach), -side * slant, 0.0, 0.0, 4.7, 1.8)
    result = run(Road([ONE_WAY]), Ego(50.0, 0.0, 0.0, 0.0, 4.7, 1.85), lambda time: [car], 14)
    assert result.scenes[-1].ego.x > 65
    assert min(gap(scene.ego, car) for scene in result.scenes) > 0.1


def test_time_spent_at_red_is_no_sign_that_a_car_will_stay(run):
    road = Road(CROSSROADS.lanes, [StopLine(3, 297.0, StopKind.SIGNAL, 7)])

    def start(green):
        def traffic(time):  # Something is in the way for 6 s.
            blocker = Vehicle(2, 0.0, -4.0 if time < 6 else 900.0, 0.0, 0.0, 0.0, 0.5, 0.5)
            return [Vehicle(1, -6.0, 0.0, 0.0, 0.0, 0.0), blocker]

        def lights(time):
            return [Signal(7, Light.GREEN if time >= green else Light.RED)]

        return sets_off_at(run(road, Ego(0.0, -8.0, NORTH, 0.0), traffic, 10, (0, 1, 2), lights))

    assert start(green=6.0) > start(green=0.0) + 1.0
