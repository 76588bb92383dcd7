"""Goals from rest on an empty road. Each is reached smoothly, and in good time."""

import math

import numpy as np
import pytest

from risk_planner import Ego, Lane, Mission, Planner, PlannerConfig, Road, Scene
from sim_bridge.scripted import drive_script


@pytest.fixture
def reach(goal_case, tracked):
    def run(name):
        outcome, result = goal_case(name)
        assert outcome.faults.keys() <= (set() if tracked else {"slow"})
        assert outcome.time_ratio < 1.2  # Told only a speed, the vehicle cannot allow for its lag.
        return result

    return run


def test_it_stops_at_a_goal_just_before_a_lanelets_end(reach):
    assert max(scene.ego.x for scene in reach("goal_at_a_lanelets_end").scenes) < 40


def test_it_keeps_the_goals_lane_before_a_solid_line(reach):
    result = reach("goal_past_a_solid_line")
    assert result.lane_changes == []
    assert max(abs(scene.ego.y - 1.75) for scene in result.scenes) < 0.3


def test_a_goal_in_the_next_lane_takes_one_change(reach):
    assert reach("goal_in_the_next_lane").lane_change_sides == [1]


def test_it_follows_its_route_where_branches_overlap(reach):
    result = reach("goal_down_a_fork")
    route = result.scenes[0].mission.route
    assert {decision.target_lane for decision in result.decisions} <= set(route)


def test_it_drives_round_to_a_goal_just_behind_it(reach):
    assert reach("goal_just_behind").distance > 170


def test_it_slows_for_two_lane_changes_just_before_its_goal(tracked):
    lanes = [
        Lane(i, [(0, 3.5 * i), (300, 3.5 * i)], 3.5, 16.0, left=left, right=right)
        for i, left, right in ((0, 1, None), (1, 2, 0), (2, None, 1))
    ]
    mission = Mission((2, 1, 0), (75.0, 0.0), follows_trajectory=tracked)
    start = Scene(0.0, Road(lanes), Ego(20, 7, 0, 8), (), mission)
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=1500))
    egos = [scene.ego for scene in drive_script(planner.plan, start, lambda time: [], 14).scenes]
    assert math.dist((egos[-1].x, egos[-1].y), mission.goal) < 1
    assert np.diff([ego.speed for ego in egos]).min() > -0.305
