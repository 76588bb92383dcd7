import sys

import pytest

from risk_eval.errors import InputError
from risk_eval.recorded import load_scenario
from risk_planner import Kind


def test_lanes_keep_their_links_and_lines(scenario_file):
    road = load_scenario(scenario_file).road
    links = {lane.id: (lane.successors, lane.left, lane.right) for lane in road.lanes}
    assert links == {1: ((), 2, None), 2: ((3,), None, None), 3: ((), None, None)}
    assert road.lane(1).width == pytest.approx(4)


def test_only_a_lane_at_the_maps_edge_is_open_ended(scenario_file):
    assert [lane.open_end for lane in load_scenario(scenario_file).road.lanes] == [0, 0, 1]


def test_an_unsigned_road_has_the_limit_of_its_kind(scenario_file):
    assert load_scenario(scenario_file).road.lane(1).speed_limit == 29
    scenario_file.write_text(scenario_file.read_text().replace("<highway/>", "<urban/>"))
    assert load_scenario(scenario_file).road.lane(1).speed_limit == pytest.approx(50 / 3.6)


def test_signs_set_the_limit(public_scenarios):
    road = load_scenario(public_scenarios / "USA_Lanker-1_1_T-1.xml").road
    assert {round(lane.speed_limit / 0.44704) for lane in road.lanes} == {25, 30}


def test_uncertain_states_are_taken_at_their_middle_and_at_10_hz(scenario_file):
    states = load_scenario(scenario_file).tracks[22].states
    assert len(states) == 31
    car = states[1]
    assert (car.x, car.y, car.heading, car.vx, car.length) == pytest.approx((41.5, 4, 0, 15, 4))


def test_each_shape_becomes_the_box_around_it(scenario_file):
    recording = load_scenario(scenario_file)
    (parked,), walker = recording.fixtures, recording.tracks[24].states[0]
    assert (parked.x, parked.length, parked.width, parked.kind) == (153, 6, 2, Kind.OBSTACLE)
    assert (walker.length, walker.kind) == (pytest.approx(0.8), Kind.PEDESTRIAN)


def test_an_object_is_there_only_while_it_is_recorded(scenario_file):
    scenes = list(load_scenario(scenario_file).scenes(21))
    present = [{other.id for other in scenes[tick].vehicles} for tick in (0, 1, 10, 40)]
    assert present == [{20, 22, 23}, {20, 22}, {20, 22, 24}, {20, 24}]


def test_only_cars_with_a_trajectory_are_egos_and_the_longest_is_the_default(scenario_file):
    recording = load_scenario(scenario_file)
    assert (recording.egos(), recording.default_ego()) == ([21, 22], 21)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</commonRoad>", "", "cannot be read as a CommonRoad scenario"),
        ('commonRoadVersion="2020a"', 'commonRoadVersion="2017a"', "2017a"),
        ("<x>12</x>", "<x>nan</x>", "obstacle 21 has a non-finite"),
    ],
)
def test_a_broken_scenario_gets_an_error_that_names_the_cause(scenario_file, old, new, cause):
    scenario_file.write_text(scenario_file.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_scenario(scenario_file)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "commonroad.common.file_reader", None)
    with pytest.raises(InputError, match=r"risk_planner\[commonroad\]"):
        load_scenario("any.xml")
