"""The car's two controllers."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import Action, Decision, Ego, Lane, Mission, Road, Status
from risk_planner.decision import NO_LANE
from risk_planner.maps import straight_road
from sim_bridge.vehicle import Car

TICK = 0.1
TRACKED = Mission(follows_trajectory=True)
ROAD = straight_road(2)


def told(speed, lane=NO_LANE, trajectory=(), stamp=0.0):
    return Decision(Action.IDLE, Status.UNCERTIFIED, lane, speed, stamp, trajectory=trajectory)


def run(car, decision, seconds, tick=TICK):
    """Return rows of x, y, speed, acceleration and sideways acceleration."""
    rows = []
    for _ in range(round(seconds / tick)):
        ego = car.step(decision, tick)
        rows.append((ego.x, ego.y, ego.speed, car.acceleration, car.curvature * ego.speed**2))
    return np.array(rows).T


def arc(radius, first, last, points=12):
    angles = np.radians(np.linspace(first, last, points))
    return radius * np.c_[np.cos(angles), np.sin(angles)]


def planned(ego, controls):
    """Return the trajectory of (acceleration, curvature) pairs, integrated in small steps."""
    x, y, heading, speed, rows = ego.x, ego.y, ego.heading, ego.speed, []
    for i, (acceleration, curvature) in enumerate(controls):
        rows.append((i * TICK, x, y, heading, speed, acceleration, curvature))
        for _ in range(100):
            speed = max(speed + acceleration * TICK / 100, 0.0)
            heading += curvature * speed * TICK / 100
            x += speed * math.cos(heading) * TICK / 100
            y += speed * math.sin(heading) * TICK / 100
    return tuple(rows)


@settings(deadline=None, max_examples=25)
@given(st.floats(1, 40))
def test_a_lane_change_is_gentle_at_any_speed(speed):
    car = Car(ROAD, Ego(50, 0, 0, speed), Mission())
    _, y, _, _, sideways = run(car, told(speed, lane=1), 20)
    assert np.abs(sideways).max() <= 1.5 + 1e-9
    assert np.diff(y).max() / TICK <= 1.5
    assert y.max() < 3.55
    assert y[-1] == pytest.approx(3.5, abs=0.02)


def test_the_speed_follows_its_target_with_a_lag_of_first_order():
    speeds = run(Car(ROAD, Ego(50, 0, 0, 10), Mission()), told(11), 1)[2]
    assert 11 - speeds == pytest.approx((1 - TICK / 0.6) ** np.arange(1, 11))


def test_a_bend_of_short_straight_lanes_is_driven_as_one_curve():
    lanes = [Lane(i, arc(40, 6 * i, 6 * i + 6, 2), 3.5, 10, ((i + 1) % 60,)) for i in range(60)]
    car = Car(Road(lanes), Ego(40, 0, math.pi / 2, 10), Mission())
    x, y, _, _, sideways = run(car, told(10, lane=0), 30)
    assert sideways[30:] == pytest.approx(10**2 / 40, abs=0.15)
    assert np.abs(np.hypot(x, y) - 40).max() < 0.35
    assert car.lane_changes == []


def test_a_lane_change_in_a_bend_takes_only_the_comfort_that_the_bend_leaves():
    lanes = [Lane(i, arc(radius, 0, 300, 150), 3.5, 10) for i, radius in enumerate((46.5, 43))]
    car = Car(Road(lanes), Ego(*lanes[0].pose_at(15), 10), Mission())
    x, y, _, _, sideways = run(car, told(10, lane=1), 12)
    assert sideways.max() < 3.05
    assert math.hypot(x[-1], y[-1]) == pytest.approx(43, abs=0.3)


def test_off_its_route_it_keeps_straight_on_at_a_fork():
    road = Road(
        (
            Lane(0, [(-30, -20), (0, -20)], 3.5, 10, (1, 2)),
            Lane(1, arc(20, -90, 0), 3.5, 10, open_end=True),
            Lane(2, [(0, -20), (60, -20)], 3.5, 10, open_end=True),
        )
    )
    car = Car(road, Ego(-25.0, -20.0, 0.0, 6), Mission())
    while car.time < 7:
        car.step(told(6, car.lane.id), TICK)
    assert (car.lane.id, car.ego.y) == (2, pytest.approx(-20))


def test_a_route_that_passes_a_fork_twice_takes_each_branch_in_turn():
    road = Road(
        (
            Lane(0, arc(20, -90, 0), 3.5, 10, (3, 1)),
            Lane(1, arc(20, 0, 135), 3.5, 10, (2,)),
            Lane(2, arc(20, 135, 270), 3.5, 10, (0,)),
            Lane(3, [(20, 0), (20, 60)], 3.5, 10, open_end=True),
        )
    )
    car = Car(road, Ego(*road.lane(0).pose_at(5), 6), Mission((0, 1, 2, 0, 3)))
    visited = [0]
    while not car.left_the_map and car.time < 60:
        car.step(told(6, car.lane.id), TICK)
        visited += [car.lane.id] * (car.lane.id != visited[-1])
    assert visited == [0, 1, 2, 0, 3]


def test_a_lane_that_is_its_own_successor_is_driven_round_and_round():
    road = Road((Lane(0, arc(15, 0, 360, 60), 3.5, 10, (0,)),))
    x, y, *_ = run(Car(road, Ego(15, 0, math.pi / 2, 5), Mission((0, 0))), told(5, 0), 45)
    assert np.abs(np.hypot(x, y) - 15).max() < 0.3


FORK = Road(
    (
        Lane(0, [(0, 0), (50, 0)], 3.5, 10, (1, 2)),
        Lane(1, [(50, 0), (200, 0)], 3.5, 10),
        Lane(2, [(50, 0), (200, -40)], 3.5, 10),
    )
)


def test_a_new_route_is_followed():
    car = Car(FORK, Ego(10, 0, 0, 10), Mission((0, 1)))
    run(car, told(10), 1)
    car.mission = Mission((0, 2))
    assert run(car, told(10), 10)[1][-1] < -15


def test_a_target_that_lies_ahead_chooses_the_branch_and_is_no_lane_change():
    car = Car(FORK, Ego(10, 0, 0, 10), Mission())
    x, y, *_ = run(car, told(10, lane=2), 10)
    assert np.abs(y[x < 38]).max() < 0.05
    assert y[-1] < -12
    assert car.lane_changes == []


def test_a_target_that_the_road_lacks_is_named():
    with pytest.raises(ValueError, match="lane 9, which the road lacks"):
        Car(ROAD, Ego(50, 0, 0, 10), Mission()).step(told(10, lane=9), TICK)


SWERVE_AND_STOP = [(0.5, 0.01)] * 10 + [(0.0, -0.01)] * 10 + [(-1.5, 0.0)] * 80


@pytest.mark.parametrize("tick", [0.1, 0.04, 0.25])
def test_a_trajectory_is_tracked_from_its_stamp_to_a_standstill(tick):
    ego = Ego(50, 0, 0, 10)
    rows = planned(ego, SWERVE_AND_STOP)
    car = Car(ROAD, ego, TRACKED, time=1.7e9)
    x, y, speed, *_ = run(car, told(30, 0, rows, stamp=1.7e9), 9.5, tick)
    assert math.dist((x[-1], y[-1]), rows[-1][1:3]) < 0.05
    assert y[-1] > 0.9
    assert speed[-1] < 0.01


def test_feedback_brings_the_car_to_a_trajectory_without_a_jump():
    rows = planned(Ego(52, 1, 0, 11), [(0.0, 0.0)] * 100)
    x, y, speed, *_ = run(Car(ROAD, Ego(50, 0, 0, 10), TRACKED), told(0, 0, rows), 8)
    assert math.dist((x[0], y[0]), (51, 0)) < 0.03
    assert (x[-1], y[-1], speed[-1]) == pytest.approx((*rows[80][1:3], 11), abs=0.03)


@settings(deadline=None, max_examples=25)
@given(st.lists(st.tuples(st.floats(-20, 20), st.floats(-1, 1)), min_size=21, max_size=21))
def test_no_trajectory_takes_the_car_past_its_limits(controls):
    mission = dataclasses.replace(TRACKED, max_jerk=5, max_deceleration=4, max_curvature=0.03)
    ego = Ego(50, 0, 0, 12)
    car = Car(ROAD, ego, mission)
    _, _, speed, acceleration, sideways = run(car, told(0, 0, planned(ego, controls)), 2)
    assert -4 - 1e-9 <= acceleration.min() <= acceleration.max() <= 2 + 1e-9
    assert np.abs(np.diff(acceleration)).max() <= 5 * TICK + 1e-9
    assert np.abs(sideways / speed**2).max() <= 0.03 + 1e-9


@pytest.mark.parametrize(
    ("mission", "stamp"), [(Mission(), 0.0), (TRACKED, -20.0)], ids=["not tracked", "run out"]
)
def test_lane_and_speed_are_followed_when_a_trajectory_is_not(mission, stamp):
    ego = Ego(50, 0, 0, 10)
    with_rows = told(12, 1, planned(ego, SWERVE_AND_STOP), stamp)
    expected = run(Car(ROAD, ego, Mission()), told(12, 1), 5)
    assert (run(Car(ROAD, ego, mission), with_rows, 5) == expected).all()
