import re
import sys

import numpy as np
import pytest

from risk_planner import Kind
from risk_planner.core.errors import InputError
from sim_bridge.recorded import load_scenario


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


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text())
    assert count
    path.write_text(text)


@pytest.mark.parametrize(
    ("line", "to_left", "to_right"),
    [("solid_dashed", 2, None), ("dashed_solid", None, 1), ("lowered_curb", None, None)],
)
def test_a_line_is_crossed_only_from_its_dashed_side(scenario_file, line, to_left, to_right):
    edit(scenario_file, ">(dashed|solid)<", f">{line}<")
    road = load_scenario(scenario_file).road
    assert (road.lane(1).left, road.lane(2).right) == (to_left, to_right)
    assert not road.lane(1).open_end


@pytest.mark.parametrize(("vx", "vy"), [(-10, 0), (-10, 0.5), (0, 0), (-3, -4)])
@pytest.mark.parametrize("first_heading", [0, 3.14])
def test_a_point_mass_keeps_its_velocity(scenario_file, vx, vy, first_heading):
    def state(k, more):
        place = f"<point><x>{100 + vx * k / 5}</x><y>{4 + vy * k / 5}</y></point>"
        fields = {"time": k, "velocity": vx, **more}
        exact = "".join(f"<{key}><exact>{value}</exact></{key}>" for key, value in fields.items())
        return f"<position>{place}</position>{exact}"

    later = "".join(f"<state>{state(k, {'velocityY': vy})}</state>" for k in range(1, 6))
    first = f"<initialState>{state(0, {'orientation': first_heading})}</initialState>"
    states = f"{first}<trajectory>{later}</trajectory>"
    edit(scenario_file, '(id="21">.*?</shape>).*?</trajectory>', rf"\1{states}")
    states = load_scenario(scenario_file).tracks[21].states
    for car in states if vy == 0 else states[2:]:
        assert (car.vx, car.vy) == pytest.approx((vx, vy), abs=0.02)


def test_speeds_on_a_slanting_road_agree_with_the_positions(public_scenarios):
    """commonroad-io derives a `velocity_y` from speed and heading, which must not be added in."""
    tracks = load_scenario(public_scenarios / "USA_US101-3_3_T-1.xml").tracks.values()
    for track in tracks:
        x, y, vx, vy = np.array([(car.x, car.y, car.vx, car.vy) for car in track.states]).T
        moved = np.hypot(np.diff(x), np.diff(y)).sum()
        assert np.hypot(vx, vy).mean() == pytest.approx(moved / track.duration, rel=0.05)


def test_a_shoulder_is_no_lane_but_lies_beside_one(scenario_file):
    edit(scenario_file, "sidewalk", "shoulder")
    road = load_scenario(scenario_file).road
    assert (len(road.lanes), road.lane(1).right, road.lane(1).right_shoulder) == (3, None, 4)


def test_a_lanelet_with_no_width_is_left_out_by_name(scenario_file, caplog):
    edit(scenario_file, "<y>-2</y>", "<y>2</y>")
    assert set(load_scenario(scenario_file).road.index) == {2, 3}
    assert "lanelet 1: it has no width" in caplog.text


def test_the_declared_encoding_is_read(scenario_file):
    road = load_scenario(scenario_file).road
    text = f'<?xml version="1.0" encoding="UTF-16"?>{scenario_file.read_text()}'
    scenario_file.write_text(text, "utf-16")
    assert load_scenario(scenario_file).road == road


def test_the_readers_notices_are_not_shown(public_scenarios, caplog, recwarn):
    load_scenario(public_scenarios / "USA_Peach-2_1_T-1.xml")
    assert not caplog.records
    assert not recwarn


@pytest.fixture
def protobuf(public_scenarios, tmp_path, monkeypatch):
    from commonroad.common.file_reader import CommonRoadFileReader
    from commonroad.common.file_writer import CommonRoadFileWriter

    source = public_scenarios / "USA_Lanker-1_3_T-1.xml"
    writer = CommonRoadFileWriter(*CommonRoadFileReader(str(source)).open())
    monkeypatch.chdir(tmp_path)
    writer.write_map_to_file()
    writer.write_dynamic_to_file()
    writer.write_scenario_to_file()
    return source


def test_protobuf_files_give_what_their_xml_gives(protobuf):
    expected = load_scenario(protobuf)
    for name in ("USA_Lanker-1_3_T-1.pb", "USA_Lanker-1_3_T-1-SC.pb"):
        recording = load_scenario(name)
        assert (recording.road, recording.lights) == (expected.road, expected.lights)
        assert recording.tracks == expected.tracks


def test_a_protobuf_file_that_is_not_enough_says_what_is_needed(protobuf, tmp_path):
    with pytest.raises(InputError, match="not the dynamic file"):
        load_scenario("USA_Lanker-1.pb")
    (tmp_path / "USA_Lanker-1.pb").unlink()
    with pytest.raises(InputError, match=r"needs its map, USA_Lanker-1\.pb"):
        load_scenario("USA_Lanker-1_3_T-1.pb")
