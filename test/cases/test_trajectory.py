"""A Decision's trajectory is one that a car can drive."""

import functools
import itertools
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import Ego, Lane, Mission, Planner, PlannerConfig, Road, Scene, Vehicle
from sim_bridge.scripted import drive_script


@functools.cache
def _planner():
    return Planner(PlannerConfig(time_budget=0, rollout_budget=200))


def plan_afresh():
    _planner().reset()
    return _planner().plan


def bend(radius):
    angles = np.linspace(0, min(300 / radius, 5.0), 200)
    centre = np.column_stack([radius * np.sin(angles), radius * (1 - np.cos(angles))])
    return Road([Lane(0, centre, 3.5, 14.0, open_end=True)])


@settings(max_examples=40)
@given(
    radius=st.floats(15, 500),
    speed=st.floats(0, 14),
    offset=st.floats(-1, 1),
    heading=st.floats(-0.15, 0.15),
    obstacle=st.floats(15, 70),
    braking=st.floats(3, 8),
    jerk=st.floats(2, 20),
    curvature=st.floats(0.1, 0.3),
)
def test_it_starts_at_the_ego_and_keeps_the_missions_limits(
    radius, speed, offset, heading, obstacle, braking, jerk, curvature
):
    road, ego = bend(radius), Ego(0.5, offset, heading, speed)
    mission = Mission(
        (0,),
        max_deceleration=braking,
        follows_trajectory=True,
        max_jerk=jerk,
        max_curvature=curvature,
    )
    parked = Vehicle(1, *road.lane(0).pose_at(obstacle), 0, 0)
    rows = np.array(plan_afresh()(Scene(0.0, road, ego, (parked,), mission)).trajectory)
    times, x, y, _, speeds, accelerations, curvatures = rows.T
    np.testing.assert_allclose(rows[0, :5], (0, ego.x, ego.y, heading, speed), atol=1e-4)
    assert -braking - 1e-3 < accelerations.min() <= accelerations.max() < 2.001
    assert np.abs(curvatures).max() < curvature + 1e-4
    rolling = speeds[2:] > 1e-4  # The brakes let go at once when it stands, to within round-off.
    assert (np.abs(np.diff(accelerations[:-1]))[rolling] < 0.1 * jerk + 1e-3).all()
    mean_speeds = (speeds[1:] + speeds[:-1]) / 2
    np.testing.assert_allclose(np.hypot(*np.diff([x, y])), mean_speeds * np.diff(times), atol=0.01)


def test_each_carries_on_from_the_last():
    road = bend(40.0)
    mission = Mission((0,), road.lane(0).pose_at(90)[:2], follows_trajectory=True)
    start = Scene(0.0, road, Ego(0.5, 0.4, 0, 3), (), mission)
    result = drive_script(plan_afresh(), start, lambda time: [], 16)
    for before, after in itertools.pairwise(result.decisions):
        assert math.dist(before.trajectory[11][1:3], after.trajectory[10][1:3]) < 0.15
        assert abs(before.trajectory[0][5] - after.trajectory[0][5]) < 0.31
    assert math.dist((result.scenes[-1].ego.x, result.scenes[-1].ego.y), mission.goal) < 0.5


def test_it_indicates_and_pulls_in_to_a_shoulder():
    road = Road([Lane(0, [(0, 0), (200, 0)], 3.5, 10.0, right_shoulder=2.5)])
    mission = Mission((0,), (90.0, -3.0), follows_trajectory=True)
    result = drive_script(
        plan_afresh(), Scene(0.0, road, Ego(10, 0, 0, 10), (), mission), lambda t: [], 18
    )
    ego = result.scenes[-1].ego
    assert math.dist((ego.x, ego.y), mission.goal) < 0.5 and abs(ego.heading) < 0.1
    assert {decision.indicator for decision in result.decisions} == {0, -1}


def test_it_does_not_steer_back_into_a_lorry_that_is_alongside():
    lanes = [Lane(i, [(0, 3.4 * i), (900, 3.4 * i)], 3.4, 15.0, open_end=True) for i in (0, 1)]
    mission = Mission((0,), follows_trajectory=True)
    start = Scene(0.0, Road(lanes), Ego(50, -0.9, 0, 15, 10.0, 2.6), (), mission)
    result = drive_script(
        plan_afresh(), start, lambda time: [Vehicle(1, 48 + 15 * time, 2.3, 0, 15, 0, 8, 2.6)], 6
    )
    assert not result.contacts
