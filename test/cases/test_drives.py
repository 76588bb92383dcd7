"""Drives among scripted traffic. Each file in drives/ says what is `right`, and expects it."""

import math
from pathlib import Path

import pytest

from risk_planner import Status
from sim_bridge.geometry import gap

NAMES = {path.stem for path in (Path(__file__).parent / "drives").glob("*.json")}
WITH_OWN_TESTS = {
    "brakes_late_for_a_priority_car",
    "brushes_past_a_cyclist",
    "left_turn_into_a_car_setting_off",
    "never_seeks_a_gap",
    "waits_for_a_car_that_yields",
}
"""These are held to more than a file can expect."""
FAILING = {
    "jumps_the_queue": "nothing tells a queue at a red light from parked cars",
    "queues_on_a_crosswalk": "a crosswalk has no extent in a Road",
    "squeezes_by_a_lying_person": "it keeps within its lane, and crawls by without its margin",
    "stops_beside_cones": "it takes the cones for a queue in the lane that the route wants",
    "trails_a_walker": "it cannot use the oncoming lane",
    "waits_for_good_behind_a_van": "it cannot use the oncoming lane",
}
"""The likely cause of each failure. A drive that starts to pass must leave this list."""
NEEDS_AN_OFFSET = {"brakes_hard_on_a_shared_lane"}
"""A vehicle that only keeps to a lane's centre cannot pass these."""


@pytest.fixture
def drive(drive_case):
    """Each drive must pass, and never fall back."""

    def run(name, **changes):
        simulator = drive_case(name, **changes)
        assert simulator.faults() == []
        result = simulator.drive
        assert {d.reason for d in result.decisions if d.status == Status.FALLBACK} == set()
        return result

    return run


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


def fails(cause):
    return pytest.mark.xfail(reason=cause, raises=AssertionError, strict=True)


def cases():
    for name in sorted(NAMES - WITH_OWN_TESTS):
        if name in FAILING:
            yield pytest.param(name, True, marks=fails(FAILING[name]))
        elif name in NEEDS_AN_OFFSET:
            yield name, True
        else:
            yield from ((name, tracked) for tracked in (False, True))


@pytest.mark.parametrize(("name", "tracked"), list(cases()))
def test_it_does_what_the_drive_expects(drive, name):
    drive(name)


@pytest.mark.parametrize("mission", [{"rear_axle": 0}, {}], ids=["no rear axle", "car"])
def test_it_creeps_out_from_close_behind_a_parked_car(drive, mission):
    ego = {"x": 146.35, "y": 0, "heading": 0, "speed": 0}  # 4 m back.
    expect = {"min_gap": 0.2, "reach": [{"x": [175, None]}]}
    drive("boxed_in_behind_a_parked_car", ego=ego, mission=mission, expect=expect)


def test_it_eases_off_once_and_passes_behind_a_car_with_priority(drive):
    result = drive("brakes_late_for_a_priority_car")
    assert turns([scene.ego.speed for scene in result.scenes], by=0.5) <= 1


def test_it_follows_a_cyclist_where_there_is_no_room_to_pass(drive):
    assert drive("brushes_past_a_cyclist").overhang < 0.05


def test_only_a_tracked_car_passes_a_cyclist_in_a_wide_lane(drive, tracked):
    lane = {"id": 0, "centre": [[0, 0], [800, 0]], "width": 5.0, "speed_limit": 13.9}
    result = drive("brushes_past_a_cyclist", lanes=[lane], expect={"min_gap": 1.5})
    last = result.scenes[-1]
    assert result.overhang < 0.05
    assert (last.ego.x > last.vehicles[0].x + 5) == tracked


@pytest.mark.parametrize("seed", range(3))
def test_turning_left_it_stops_short_of_a_car_that_sets_off(drive, seed):
    for scene in drive("left_turn_into_a_car_setting_off", seed=seed).scenes:
        ego, (other,) = scene.ego, scene.vehicles
        reach = ego.length * abs(math.cos(ego.heading)) + ego.width * abs(math.sin(ego.heading))
        if other.y > ego.y:
            assert ego.x - reach / 2 > -0.1, f"in the oncoming lane at {scene.time:.1f} s"


def test_it_matches_the_speed_of_a_platoon_and_merges(drive):
    result = drive("never_seeks_a_gap")
    merging = next(scene for scene in result.scenes if scene.ego.y > -10.5)
    assert merging.ego.speed == pytest.approx(14, abs=2.5)
    assert min(gap(merging.ego, other) for other in merging.vehicles) > 7
    assert -1 not in result.lane_change_sides


def test_it_takes_its_priority_over_a_car_that_waits(drive):
    result = drive("waits_for_a_car_that_yields")
    assert turns([decision.target_speed for decision in result.decisions], by=2) == 0


@pytest.mark.parametrize("y", [1.4, 2.0])
def test_it_lets_a_motorbike_go_by_wherever_it_rides_between_the_lanes(drive, y):
    leader = {"id": 1, "x": 55, "y": 0, "vx": 4, "width": 1.8}
    rider = {"id": 2, "x": 27, "y": y, "vx": 10.5, "length": 2.2, "width": 0.75}
    drive("changes_lane_into_a_motorbike", vehicles=[leader, rider])
