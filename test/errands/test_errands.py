"""Drawing errands, their least time, and judging them, under drivers too simple to doubt."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner import Action, Decision, Ego, Lane, Mission, Road, Scene, Status
from risk_planner.decision import NO_LANE
from risk_planner.maps import straight_road
from sim_bridge import VehicleDescription
from sim_bridge.errands import Errand, ErrandSimulator, draw_errand
from sim_bridge.simulator import NothingToDriveError

ROAD = straight_road(2, 1000, speed_limit=10)
TRACKED = VehicleDescription.of({"follows_trajectory": True})


def ring(radius, limit=30.0):
    def quarter(i):
        angles = np.radians(np.linspace(90 * i, 90 * i + 90, 31))
        centre = radius * np.c_[np.cos(angles), np.sin(angles)]
        return Lane(i, centre, 3.5, limit, ((i + 1) % 4,))

    return Road([quarter(i) for i in range(4)])


def errand(road=ROAD, route=(0,), start=(10, 0, 0), goal=(210, 0)):
    return Errand.of(Scene(0.0, road, Ego(*start, 0.0), (), Mission(route, goal)))


def driver(speed, lane=lambda scene: NO_LANE, status=Status.CERTIFIED):
    return lambda scene: Decision(Action.IDLE, status, lane(scene), speed(scene), scene.time)


def smooth(scene, top=10.0, goal=210.0):
    """Ease away, and brake at 1.5 m/s^2 for the goal. Targets allow for the car's lag."""
    ego = scene.ego
    braking = -(ego.speed**2) / (2 * max(goal - ego.x, 1e-3))
    if braking < -1.5 or goal - ego.x < 10:
        return ego.speed + 0.6 * max(braking, -2.0)
    return min(ego.speed + 0.6 * min(2.5 * (scene.time + 0.1), 2.0), top)


def outcome(plan, task=None):
    simulator = ErrandSimulator(task or errand())
    simulator.run(plan)
    return simulator.judge()


def test_the_least_time_on_a_straight_is_that_of_two_s_curves():
    speeding_up, slowing = 10 / 2 + 2 / 3, 10 / 3 + 3 / 3
    assert errand().least_time == pytest.approx(200 / 10 + (speeding_up + slowing) / 2, abs=0.02)


def test_the_least_time_round_a_loop_keeps_to_the_cornering_limit():
    road, speed = ring(30), math.sqrt(3 * 30)
    task = errand(road, (0, 1, 2, 3, 0), road.lane(0).pose_at(20), road.lane(0).pose_at(10)[:2])
    length = math.tau * 30 - 10
    assert task.course.length == pytest.approx(length, abs=0.1)
    easing = (speed / 2 + 2 / 3 + speed / 3 + 1) / 2
    assert task.least_time == pytest.approx(length / speed + easing, rel=0.01)


def test_the_least_time_slows_for_a_lower_limit_before_it_starts():
    road = Road([Lane(0, [(0, 0), (200, 0)], 3.5, 12, (1,)), Lane(1, [(200, 0), (400, 0)], 3.5, 6)])
    changes = [(0, 12, 12 / 2 + 2 / 3), (12, 6, 6 / 3 + 1)]
    before = sum(t for *_, t in changes) + (200 - sum((a + b) / 2 * t for a, b, t in changes)) / 12
    after = 100 / 6 + (6 / 3 + 1) / 2
    assert errand(road, (0, 1), (0, 0, 0), (300, 0)).least_time == pytest.approx(
        before + after, abs=0.05
    )


@pytest.mark.parametrize(("radius", "too_tight"), [(3.5, True), (5.5, False)])
def test_a_bend_inside_the_turning_circle_is_told_apart(radius, too_tight):
    road = ring(radius)
    task = errand(road, (0, 1, 2), road.lane(0).pose_at(0), road.lane(2).pose_at(2)[:2])
    assert outcome(driver(lambda scene: 0), task).too_tight == too_tight


def test_a_lane_change_takes_no_time():
    across = errand(route=(0, 1), goal=(210, 3.5))
    assert (across.least_time, across.course.changes) == (errand().least_time, (1,))


@settings(deadline=None, max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([ROAD, ring(12)]))
def test_an_errand_depends_on_its_seed_alone_and_has_a_route_to_its_goal(seed, road):
    task = draw_errand(road, seed)
    assert draw_errand(road, seed).start == task.start
    assert 30 <= task.course.length <= 400
    first, last = (road.lane(task.start.mission.route[i]) for i in (0, -1))
    assert abs(first.project(task.start.ego.x, task.start.ego.y)[1]) < 0.01
    assert abs(last.project(*task.goal)[1]) < 0.01


def test_errands_on_a_ring_include_loops():
    routes = [draw_errand(ring(12), seed).start.mission.route for seed in range(30)]
    assert any(len(route) > 1 and route[0] == route[-1] for route in routes)


def test_only_a_tracked_car_is_sent_to_a_shoulder_and_from_the_same_start():
    road = Road([Lane(0, [(0, 0), (300, 0)], 3.5, 10, right_shoulder=2.5, left_shoulder=0.5)])
    pairs = [(draw_errand(road, seed), draw_errand(road, seed, TRACKED)) for seed in range(12)]
    assert {tracked.on_shoulder for _, tracked in pairs} == {True, False}
    for plain, tracked in pairs:
        assert (plain.start.ego, plain.goal) == (tracked.start.ego, (tracked.goal[0], 0))
        assert tracked.goal[1] == -3 if tracked.on_shoulder else abs(tracked.goal[1]) < 0.83


def test_a_map_that_is_too_small_says_so():
    with pytest.raises(NothingToDriveError, match="no route of 30 to 400 m"):
        draw_errand(straight_road(1, 25), 0, attempts=50)


def test_a_good_drive_ends_on_arrival_and_is_no_faster_than_the_least_time():
    result = outcome(driver(smooth))
    assert result.faults.keys() <= {"jerk"}
    assert 1 < result.time_ratio < 1.15
    assert result.braking == pytest.approx(1.55, abs=0.1)


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (driver(lambda scene: smooth(scene, top=10.5)), "speeding"),
        (driver(lambda scene: smooth(scene, top=7)), "slow"),
        (driver(lambda scene: smooth(scene, goal=208.5)), "not_arrived"),
        (driver(lambda scene: 0 if 8 < scene.time < 8.5 else smooth(scene)), "braking"),
        (driver(smooth, lambda scene: int(8 < scene.time < 10)), "taken_back"),
        (driver(smooth, status=Status.FALLBACK), "fallback"),
    ],
)
def test_each_fault_is_found(plan, fault):
    assert outcome(plan).faults.keys() - {"jerk"} == {fault}


def test_changes_that_the_route_asks_for_are_not_taken_back():
    task = errand(route=(0, 1, 0))
    result = outcome(driver(smooth, lambda scene: int(8 < scene.time < 12)), task)
    assert (result.lane_changes, result.taken_back) == (2, 0)


def test_a_car_that_never_moves_is_soon_given_up():
    result = outcome(driver(lambda scene: 0))
    assert (result.ending, result.time, result.jerk) == ("stuck", 8, 0)


def test_driving_through_the_goal_is_no_arrival():
    assert outcome(driver(lambda scene: 10)).ending == "out of time"
    short = straight_road(1, 250, speed_limit=10)
    assert outcome(driver(lambda scene: 10), errand(short)).ending == "left the map"


def test_a_bend_that_is_taken_too_fast_is_felt_and_then_leaves_the_road():
    road = ring(20)
    task = errand(road, (0, 1, 2), road.lane(0).pose_at(0), road.lane(2).pose_at(20)[:2])
    brisk, wild = (outcome(driver(lambda scene, v=v: v), task) for v in (10, 16))
    assert brisk.cornering == pytest.approx(10**2 / 20, rel=0.05)
    assert (brisk.off_road, wild.off_road) == (False, True)


@pytest.mark.parametrize(("shoulder", "off_road"), [(0.0, True), (2.5, False)])
def test_a_shoulder_is_road_on_its_own_side(shoulder, off_road):
    lane = dataclasses.replace(ROAD.lane(0), left=None, left_shoulder=3, right_shoulder=shoulder)
    assert outcome(driver(smooth), errand(Road([lane]), start=(10, -2.9, 0))).off_road == off_road
