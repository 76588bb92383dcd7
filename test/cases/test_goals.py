"""Goals from rest on an empty road. Each is reached smoothly, and in good time."""

import pytest

from risk_eval.errands import judge


@pytest.fixture
def reach(goal_case):
    def run(name):
        errand, result = goal_case(name)
        assert judge(errand, result).faults == {}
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
