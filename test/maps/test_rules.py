"""A map's rule is obeyed, or named in a warning."""

import re
import subprocess
import sys

import pytest

from risk_planner import StopKind
from risk_planner.maps import load_lanelet2

KMH = 1 / 3.6


def across(osm, x, kind="stop_line", **tags):
    return osm.way([(x, 0), (x, 4)], {"type": kind, "subtype": "", **tags})


def area(osm, start, end, kind, **tags):
    return osm.way([(start, -1), (end, -1), (end, 5), (start, 5)], {"type": kind, **tags})


def element(osm, subtype, members=(), element_id=40, **tags):
    tags = {"type": "regulatory_element", "subtype": subtype, **tags}
    return "regulatory_element", osm.relation(members, tags, element_id)


def crosswalk(osm, start, members=(), **tags):
    left, right = (osm.way([(x, -2), (x, 6)]) for x in (start, start + 4))
    return osm.lanelet(9, left, right, {"subtype": "crosswalk", **tags}, members)


def lines(road):
    return [(it.lane, round(it.station, 2), it.kind, it.signal) for it in road.stop_lines]


@pytest.mark.parametrize("spell", [str, str.upper, str.title, lambda it: it.replace("_", " ")])
def test_the_spelling_of_a_keyword_changes_nothing(osm, caplog, spell):
    light = element(osm, "traffic_light", [("ref_line", across(osm, 80))])
    limit = element(osm, "speed_limit", element_id=41, sign_type="30 km/h")
    osm.eastward(1, members=[light, limit])
    osm.eastward(2, y=10, tags={"speed_limit": 20})
    osm.eastward(3, y=20, tags={"location": "nonurban"})
    text = re.sub(r'(?<=")[a-z_]+(?=")', lambda word: spell(word[0]), osm.save().read_text())
    osm.path.write_text(text)
    road = load_lanelet2(osm.path)
    assert lines(road) == [(1, 80, StopKind.SIGNAL, 40)]
    assert [lane.speed_limit / KMH for lane in road.lanes] == pytest.approx([30, 20, 100])
    assert not caplog.text


def test_the_lowest_limit_holds_whichever_element_has_its_sign(osm, caplog):
    sign = across(osm, 0, "traffic_sign", subtype="de274-30")
    limit = element(osm, "speed_limit", element_id=41, sign_type="70")
    osm.eastward(1, members=[limit, element(osm, "traffic_sign", [("refers", sign)])])
    assert osm.load().lane(1).speed_limit == pytest.approx(30 * KMH)
    assert not caplog.text


@pytest.mark.parametrize(
    ("drawn", "polygon", "place"),
    [((), None, (2, 9)), ((55, 70), None, (2, 5)), ((47,), None, (1, 47)), ((), 58, (2, 7))],
)
def test_a_crosswalks_element_says_where_to_wait(osm, caplog, drawn, polygon, place):
    members = [("refers", crosswalk(osm, 60)), *(("ref_line", across(osm, x)) for x in drawn)]
    if polygon:
        members.append(("crosswalk_polygon", area(osm, polygon, 66, "crosswalk_polygon")))
    osm.eastward(1, 0, 50)
    osm.eastward(2, 50, 100, members=[element(osm, "crosswalk", members)])
    assert lines(osm.load()) == [(*place, StopKind.CROSSWALK, None)]
    assert not caplog.text


def test_a_gate_is_a_signal(osm, caplog):
    members = [("start_line", across(osm, 20)), ("ref_line", across(osm, 50))]
    osm.eastward(1, members=[element(osm, "virtual_traffic_light", members)])
    assert lines(osm.load()) == [(1, 50, StopKind.SIGNAL, 40)]
    assert "regulatory element 40: a virtual_traffic_light's permission" in caplog.text


@pytest.mark.parametrize(("end", "limit"), [(80, 7), (200, 50)])
def test_a_speed_bump_slows_a_short_lanelet_and_is_named_on_a_long_one(osm, caplog, end, limit):
    bump = area(osm, 60, 60.2, "speed_bump", slow_down_speed="7.0")
    osm.eastward(1, 0, 50)
    osm.eastward(2, 50, end, members=[element(osm, "speed_bump", [("refers", bump)])])
    assert [lane.speed_limit / KMH for lane in osm.load().lanes] == pytest.approx([50, limit])
    assert ("element 40: a speed_bump's slow_down_speed is not" in caplog.text) == (limit == 50)


@pytest.mark.parametrize(("distance", "first"), [(2, 50 * KMH), (12, 3)])
def test_a_crosswalks_speed_holds_from_its_distance(osm, caplog, distance, first):
    crosswalk(osm, 50, safety_slow_down_speed=3, safety_slow_down_distance=distance)
    for lanelet, start in enumerate((0, 40, 80), 1):
        osm.eastward(lanelet, start, start + 40)
    assert [lane.speed_limit for lane in osm.load().lanes] == pytest.approx([first, 3, 50 * KMH])
    assert not caplog.text


@pytest.mark.parametrize(
    "subtype",
    ["detection_area", "no_stopping_area", "no_parking_area", "bus_stop_area", "roundabout"],
)
def test_elements_that_are_not_obeyed_have_one_warning_a_kind(osm, caplog, subtype):
    members = [("refers", area(osm, 60, 70, subtype)), ("ref_line", across(osm, 55))]
    osm.eastward(1, members=[element(osm, subtype, members, i) for i in (40, 41)])
    assert not osm.load().stop_lines
    (message,) = caplog.messages
    assert re.search(f"regulatory elements 40, 41: .*{subtype}.* not obeyed", message)


@pytest.mark.parametrize(
    ("subtype", "role", "way", "tags", "warning"),
    [
        ("traffic_sign", "refers", {"subtype": "de276"}, {}, "the sign 'de276'"),
        ("right_of_way", "refers", {"subtype": "jp330"}, {}, "the sign 'jp330'"),
        ("speed_limit", "refers", {}, {}, "names no sign"),
        ("speed_limit", "cancel_line", {}, {"sign_type": "30"}, "the member 'cancel_line'"),
        ("speed_limit", "refers", {"subtype": "de274-30"}, {"dynamic": "yes"}, "at all times"),
        ("traffic_light", "stop_line", {}, {}, "the member 'stop_line'"),
        ("road_marking", "refers", {"kind": "arrow"}, {}, "no stop line"),
        ("speed_bump", "refers", {"height": 0.1}, {}, "no slow_down_speed"),
        ("speed_bump", "refers", {"slow_down_speed": "slow"}, {}, "no positive number"),
        ("crosswalk", "ref_line", {}, {}, "neither a lanelet nor a polygon"),
    ],
)
def test_what_is_lost_of_an_element_is_named(osm, caplog, subtype, role, way, tags, warning):
    osm.eastward(1, members=[element(osm, subtype, [(role, across(osm, 50, **way))], **tags)])
    osm.load()
    (message,) = caplog.messages
    assert re.search(f"regulatory element 40: .*{warning}", message)


def test_rules_that_belong_to_no_lane_are_named(osm, caplog):
    element(osm, "traffic_light", [("ref_line", across(osm, 80))])
    crosswalk(osm, 50, [element(osm, "traffic_light", element_id=41)])
    sign = across(osm, 20, "traffic_sign", subtype="stop_sign")
    osm.eastward(1)
    osm.load()
    named = [message.split(": ")[1] for message in caplog.messages]
    assert named == ["regulatory element 40", "regulatory element 41", f"way {sign}"]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("maxspeed", 30),
        ("max_height", 2),
        ("speed_limit:wet", 30),
        ("one_way", -1),
        ("access", "no"),
    ],
)
def test_a_tag_that_is_not_obeyed_is_named(osm, caplog, key, value):
    osm.eastward(1, tags={key: value, "name": "High Street", "speed_limit:vehicle:truck": 30})
    assert len(osm.load().lanes) == 1
    (message,) = caplog.messages
    assert re.search(f"lanelet 1: .*{key}", message)


def test_autowares_own_map_has_its_areas_named(shared_data, caplog):
    load_lanelet2(shared_data / "maps/autoware_test_map.osm")
    assert "regulatory element 10266: detection_area is not obeyed" in caplog.text
    assert "regulatory element 10275: no_stopping_area is not obeyed" in caplog.text


@pytest.fixture
def with_an_area(osm):
    osm.eastward(1, 0, 300, members=[element(osm, "detection_area")])
    return str(osm.save())


def test_the_warning_is_in_the_nodes_log(with_an_area, ros_domain, start, tmp_path):
    """So is the notice about a parameter file of release 0.1."""
    (params := tmp_path / "old.yaml").write_text("version: 1\ntau_collision: 0.4\nreserve: 0.2")
    words = "--ros-args", "--params-file", str(params), "-p", f"map_file:={with_an_area}"
    node = start(sys.executable, "-m", "risk_planner.ros.node", *words)
    node.wait_for("active")
    assert re.search(r"WARN.*\[planner\].*element 40: detection_area", node.output)
    assert re.search(r"WARN.*\[planner\].*tau_collision is 0.05 and not 0.4", node.output)


def test_a_command_prints_the_warning_once(with_an_area, tmp_path):
    words = "--algorithm", "idle", "--seeds", "0", "--workers", "1", "--store", str(tmp_path)
    command = sys.executable, "-m", "risk_eval.cli", "bench", "--scenario", with_an_area, *words
    said = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True).stderr
    assert said.count("element 40: detection_area") == 1
