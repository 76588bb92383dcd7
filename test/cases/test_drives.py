"""Drives among scripted traffic. Each file in drives/ says what is `right`."""

import math

import numpy as np
import pytest

from risk_planner import Status
from sim_bridge.geometry import gap
from sim_bridge.referee.comfort import COMFORT, Motion
from sim_bridge.referee.surface import OFF_ROAD, surface_of
from sim_bridge.vehicle import TICK


@pytest.fixture
def drive(drive_case):
    """No drive may touch anything, fall back, or go farther off the road than it starts."""

    def run(name, **changes):
        result = drive_case(name, **changes)
        assert result.contacts == []
        assert {d.reason for d in result.decisions if d.status == Status.FALLBACK} == set()
        assert outside(result).max() <= max(OFF_ROAD, outside(result)[0] + 0.01)
        return result

    return run


def egos(result):
    return [scene.ego for scene in result.scenes]


def outside(result):
    return np.array([surface_of(result.scenes[0].road).overhang(ego) for ego in egos(result)])


def speeds(result):
    return np.array([ego.speed for ego in egos(result)])


def braking(result):
    return Motion.of(egos(result), TICK).peak_braking


def least_gap(result):
    return min(gap(scene.ego, other) for scene in result.scenes for other in scene.vehicles)


def turns(values, by):
    """Count the times that a series turns round, by at least `by`."""
    count, way, low, high = 0, 0, values[0], values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
        if (way <= 0 and value - low > by) or (way >= 0 and high - value > by):
            count += way != 0
            way = 1 if way <= 0 and value - low > by else -1
            low = high = value
    return count


def test_it_takes_its_exit(drive):
    result = drive("abandons_its_exit", duration=7)
    last = egos(result)[-1]
    station, offset = result.scenes[0].road.lane(4).project(last.x, last.y)
    assert result.lane_changes == []
    assert station > 50
    assert abs(offset) < 0.5
    assert braking(result) <= COMFORT


def test_it_stops_with_room_to_pull_out_and_passes_a_parked_car(drive):
    result = drive("boxed_in_behind_a_parked_car")
    assert egos(result)[-1].x > 175
    assert least_gap(result) > 0.5
    assert braking(result) <= COMFORT


def test_it_creeps_out_from_close_behind_a_parked_car(drive):
    ego = {"x": 146.35, "y": 0, "heading": 0, "speed": 0, "length": 4.7, "width": 1.85}  # 4 m back.
    result = drive("boxed_in_behind_a_parked_car", ego=ego)
    assert egos(result)[-1].x > 175
    assert least_gap(result) > 0.2


def test_it_does_not_brake_for_a_car_that_follows_its_ramp(drive):
    result = drive("brakes_for_a_car_on_the_ramp")
    assert braking(result) <= 1.5
    assert speeds(result).min() > speeds(result)[0] - 3


def test_it_eases_off_early_and_passes_behind_a_car_with_priority(drive):
    result = drive("brakes_late_for_a_priority_car")
    entering = next(scene for scene in result.scenes if scene.ego.x + scene.ego.length / 2 > -1.75)
    assert entering.vehicles[0].y < -4
    assert egos(result)[-1].x > 20
    assert braking(result) <= 2
    assert turns(speeds(result), by=0.5) <= 1


def test_it_follows_a_cyclist_where_there_is_no_room_to_pass(drive):
    result = drive("brushes_past_a_cyclist")
    last = result.scenes[-1]
    assert least_gap(result) >= 1.5
    assert outside(result).max() < 0.05
    assert 0 < last.vehicles[0].x - last.ego.x < 25
    assert last.ego.speed == pytest.approx(4.5, abs=1)
    assert braking(result) <= COMFORT


def test_only_a_tracked_car_passes_a_cyclist_in_a_wide_lane(drive, tracked):
    lane = {"id": 0, "centre": [[0, 0], [800, 0]], "width": 5.0, "speed_limit": 13.9}
    result = drive("brushes_past_a_cyclist", lanes=[lane])
    last = result.scenes[-1]
    assert least_gap(result) >= 1.5
    assert outside(result).max() < 0.05
    assert (last.ego.x > last.vehicles[0].x + 5) == tracked


@pytest.mark.parametrize("seed", range(3))
def test_turning_left_it_stops_short_of_a_car_that_sets_off(drive, seed):
    result = drive("left_turn_into_a_car_setting_off", seed=seed, duration=12)
    for scene in result.scenes:
        ego, (other,) = scene.ego, scene.vehicles
        reach = ego.length * abs(math.cos(ego.heading)) + ego.width * abs(math.sin(ego.heading))
        if other.y > ego.y:
            assert ego.x - reach / 2 > -0.1, f"in the oncoming lane at {scene.time:.1f} s"
    assert egos(result)[-1].x < -7.5


def test_it_matches_the_speed_of_a_platoon_and_merges(drive):
    result = drive("never_seeks_a_gap")
    merging = [scene for scene in result.scenes if scene.ego.y > -10.5]
    assert merging
    assert merging[0].ego.speed == pytest.approx(14, abs=2.5)
    assert min(gap(merging[0].ego, other) for other in merging[0].vehicles) > 7
    assert egos(result)[-1].y > -9.25
    assert -1 not in result.lane_change_sides
    assert speeds(result).min() > 9
    assert braking(result) <= COMFORT


def test_it_lets_a_car_pass_before_it_leaves_the_kerb(drive):
    result = drive("pulls_out_from_the_kerb")
    assert max(scene.ego.y for scene in result.scenes if scene.vehicles[0].x < scene.ego.x) < -2.5
    assert abs(egos(result)[-1].y) < 0.3
    assert speeds(result)[-1] > 8


def test_it_takes_its_priority_over_a_car_that_waits(drive):
    result = drive("waits_for_a_car_that_yields")
    through = next((i for i, ego in enumerate(egos(result)) if ego.y > 7.5), math.inf)
    assert through * TICK < 8
    assert speeds(result)[20:].min() > 1
    assert turns([decision.target_speed for decision in result.decisions], by=2) == 0
    assert egos(result)[-1].x == pytest.approx(1.75, abs=0.3)


@pytest.mark.parametrize("y", [1.4, 1.7, 2.0])
def test_it_lets_a_motorbike_between_the_lanes_go_by_before_it_changes_lane(drive, y):
    leader = {"id": 1, "x": 55, "y": 0, "heading": 0, "vx": 4, "vy": 0}
    rider = leader | {"id": 2, "x": 27, "y": y, "vx": 10.5, "length": 2.2, "width": 0.75}
    changes = {"vehicles": [leader | {"width": 1.8}, rider]} if y != 1.7 else {}
    result = drive("changes_lane_into_a_motorbike", **changes)
    assert all(it.ego.y < 0.1 for it in result.scenes if it.vehicles[1].x < it.ego.x + 3)
    assert egos(result)[-1].y > 3


def test_it_stays_at_a_red_light_that_is_hidden_for_a_while(drive):
    result = drive("sets_off_at_a_hidden_red")
    assert egos(result)[-1].x + egos(result)[-1].length / 2 < 80
    assert "counts as red until green is seen" in result.decisions[105].reason


def test_it_does_not_brake_for_a_green_light_that_flickers(drive):
    assert braking(drive("jabs_the_brakes_on_green")) < 0.5


def test_it_stands_beside_a_fallen_person_and_says_so(drive):
    result = drive("drives_off_beside_a_fallen_person")
    assert result.distance < 0.01
    assert "a person is right at its side" in result.decisions[-1].reason
