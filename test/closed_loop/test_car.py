"""The simulated vehicle under the follower, told a trajectory or only a lane and a speed."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import Action, Decision, Ego, Lane, Mission, Road, Scene, Status
from risk_planner.decision import NO_LANE
from risk_planner.maps import straight_road
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import Car

TICK = 0.1
TRACKED = Mission(follows_trajectory=True)
ROAD = straight_road(2)


def told(speed, lane=NO_LANE, trajectory=(), stamp=0.0):
    return Decision(Action.IDLE, Status.UNCERTIFIED, lane, speed, stamp, trajectory=trajectory)


class Rig:
    """A car, its clock, and the sides to which it has changed lane."""

    def __init__(self, road, ego, mission, time=0.0):
        self.car, self.time, self.sides = Car(Scene(time, road, ego, (), mission)), time, []

    def run(self, decision, seconds, repeat=True):
        """Return rows of x, y, speed, acceleration and sideways acceleration."""
        rows = []
        for tick in range(round(seconds / TICK)):
            if (repeat or not tick) and (side := self.car.steer(decision, self.time)):
                self.sides.append(side)
            before, ego = self.car.ego, self.car.step(self.time)
            self.time += TICK
            chord = math.dist((ego.x, ego.y), (before.x, before.y))
            sideways = (ego.heading - before.heading) / max(chord, 1e-9) * ego.speed**2
            rows.append((ego.x, ego.y, ego.speed, (ego.speed - before.speed) / TICK, sideways))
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
    rig = Rig(ROAD, Ego(50, 0, 0, speed), Mission())
    _, y, _, _, sideways = rig.run(told(speed, lane=1), 20)
    assert np.abs(sideways).max() <= 1.5 * 1.01
    assert np.diff(y).max() / TICK <= 1.5
    assert y.max() < 3.55
    assert y[-1] == pytest.approx(3.5, abs=0.02)


def test_the_speed_follows_its_target_with_a_lag_of_first_order():
    speeds = Rig(ROAD, Ego(50, 0, 0, 10), Mission()).run(told(11), 1)[2]
    assert 11 - speeds == pytest.approx((1 - TICK / 0.6) ** np.arange(1, 11))


def test_a_bend_of_short_straight_lanes_is_driven_as_one_curve():
    lanes = [Lane(i, arc(40, 6 * i, 6 * i + 6, 2), 3.5, 10, ((i + 1) % 60,)) for i in range(60)]
    rig = Rig(Road(lanes), Ego(40, 0, math.pi / 2, 10), Mission())
    x, y, _, _, sideways = rig.run(told(10, lane=0), 30)
    assert sideways[30:] == pytest.approx(10**2 / 40, abs=0.15)
    assert np.abs(np.hypot(x, y) - 40).max() < 0.35
    assert rig.sides == []


def test_a_lane_change_in_a_bend_takes_only_the_comfort_that_the_bend_leaves():
    lanes = [Lane(i, arc(radius, 0, 300, 150), 3.5, 10) for i, radius in enumerate((46.5, 43))]
    rig = Rig(Road(lanes), Ego(*lanes[0].pose_at(15), 10), Mission())
    x, y, _, _, sideways = rig.run(told(10, lane=1), 12)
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
    rig = Rig(road, Ego(-25.0, -20.0, 0.0, 6), Mission())
    while rig.time < 7:
        rig.run(told(6, rig.car.lane.id), TICK)
    assert (rig.car.lane.id, rig.car.ego.y) == (2, pytest.approx(-20))


def test_a_route_that_passes_a_fork_twice_takes_each_branch_in_turn():
    road = Road(
        (
            Lane(0, arc(20, -90, 0), 3.5, 10, (3, 1)),
            Lane(1, arc(20, 0, 135), 3.5, 10, (2,)),
            Lane(2, arc(20, 135, 270), 3.5, 10, (0,)),
            Lane(3, [(20, 0), (20, 60)], 3.5, 10, open_end=True),
        )
    )
    rig = Rig(road, Ego(*road.lane(0).pose_at(5), 6), Mission((0, 1, 2, 0, 3)))
    visited = [0]
    while not rig.car.left_the_map and rig.time < 60:
        rig.run(told(6, rig.car.lane.id), TICK)
        visited += [rig.car.lane.id] * (rig.car.lane.id != visited[-1])
    assert visited == [0, 1, 2, 0, 3]


def test_a_lane_that_is_its_own_successor_is_driven_round_and_round():
    road = Road((Lane(0, arc(15, 0, 360, 60), 3.5, 10, (0,)),))
    x, y, *_ = Rig(road, Ego(15, 0, math.pi / 2, 5), Mission((0, 0))).run(told(5, 0), 45)
    assert np.abs(np.hypot(x, y) - 15).max() < 0.3


FORK = Road(
    (
        Lane(0, [(0, 0), (50, 0)], 3.5, 10, (1, 2)),
        Lane(1, [(50, 0), (200, 0)], 3.5, 10),
        Lane(2, [(50, 0), (200, -40)], 3.5, 10),
    )
)


def test_a_target_that_lies_ahead_chooses_the_branch_and_is_no_lane_change():
    rig = Rig(FORK, Ego(10, 0, 0, 10), Mission())
    x, y, *_ = rig.run(told(10, lane=2), 10)
    assert np.abs(y[x < 38]).max() < 0.05
    assert y[-1] < -12
    assert rig.sides == []


def test_a_target_that_the_road_lacks_is_named():
    with pytest.raises(ValueError, match="lane 9, which the road lacks"):
        Rig(ROAD, Ego(50, 0, 0, 10), Mission()).run(told(10, lane=9), TICK)


SWERVE_AND_STOP = [(0.5, 0.01)] * 10 + [(0.0, -0.01)] * 10 + [(-1.5, 0.0)] * 80


def test_a_trajectory_is_tracked_from_its_stamp_to_a_standstill():
    ego = Ego(50, 0, 0, 10)
    rows = planned(ego, SWERVE_AND_STOP)
    rig = Rig(ROAD, ego, TRACKED, time=1.7e9)
    x, y, speed, *_ = rig.run(told(30, 0, rows, stamp=1.7e9), 4.5, repeat=False)
    assert math.dist((x[-1], y[-1]), rows[45][1:3]) < 0.05
    assert y[-1] > 0.9
    assert speed[-1] == pytest.approx(rows[45][4], abs=0.01)


def test_feedback_brings_the_car_to_a_trajectorys_path_and_speed_without_a_jump():
    rows = planned(Ego(50, 1, 0, 11), [(0.0, 0.0)] * 100)
    x, y, speed, *_ = Rig(ROAD, Ego(50, 0, 0, 10), TRACKED).run(told(0, 0, rows), 4.5)
    assert math.dist((x[0], y[0]), (51, 0)) < 0.06
    assert (y[-1], speed[-1]) == pytest.approx((1, 11), abs=0.03)


def test_a_trajectory_into_a_bend_is_not_cut():
    ego = Ego(50, 0, 0, 5)
    rows = planned(ego, [(0.0, 0.0)] * 10 + [(0.0, 0.12)] * 20 + [(0.0, 0.0)] * 20)
    x, y, *_ = Rig(ROAD, ego, TRACKED).run(told(5, 0, rows), 4)
    assert np.hypot(*(np.array(rows)[1:41, 1:3] - np.c_[x, y]).T).max() < 0.03


def test_the_follower_stops_the_car_when_its_trajectory_goes_stale():
    start = Scene(0.0, ROAD, Ego(50, 0, 0, 10), (), TRACKED)
    old = told(10, 0, planned(start.ego, [(0.0, 0.0)] * 100))
    speeds = [
        scene.ego.speed for scene in drive_script(lambda _: old, start, lambda _: (), 9).scenes
    ]
    assert (speeds[45], speeds[-1]) == (pytest.approx(10), 0)


@settings(deadline=None, max_examples=25)
@given(st.lists(st.tuples(st.floats(-20, 20), st.floats(-1, 1)), min_size=21, max_size=21))
def test_no_trajectory_takes_the_car_past_its_limits(controls):
    mission = dataclasses.replace(TRACKED, max_jerk=5, max_deceleration=4, max_curvature=0.03)
    ego = Ego(50, 0, 0, 12)
    rig = Rig(ROAD, ego, mission)
    _, _, speed, acceleration, sideways = rig.run(told(0, 0, planned(ego, controls)), 2)
    assert -4 - 1e-9 <= acceleration.min() <= acceleration.max() <= 2 + 1e-9
    assert np.abs(np.diff(acceleration)).max() <= 5 * TICK + 1e-9
    assert np.abs(sideways / speed**2).max() <= 0.03 * 1.001


@pytest.mark.parametrize("tracked", [False, True], ids=["not tracked", "no trajectory"])
def test_lane_and_speed_are_followed_when_a_trajectory_is_not(tracked):
    ego = Ego(50, 0, 0, 10)
    decision = told(12, 1, () if tracked else planned(ego, SWERVE_AND_STOP))
    expected = Rig(ROAD, ego, Mission()).run(told(12, 1), 5)
    assert (Rig(ROAD, ego, Mission(follows_trajectory=tracked)).run(decision, 5) == expected).all()
