"""One odd lanelet never refuses a map."""

import itertools
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner.maps import MapError, load_lanelet2
from risk_planner.maps.lanelet2 import reader, strips

KMH = 1 / 3.6


def successors(road):
    return {lane.id: lane.successors for lane in road.lanes}


def test_a_bound_of_several_ways_is_joined(cases, caplog):
    road = load_lanelet2(cases / "split_bound.osm")
    assert successors(road) == {100: (101,), 101: ()}
    assert road.lane(100).width == pytest.approx(3.5)
    assert not caplog.text


@settings(max_examples=25)
@given(order=st.permutations(range(3)), steps=st.tuples(*[st.sampled_from([1, -1])] * 3))
def test_the_ways_of_a_bound_come_in_any_order_and_direction(new_map, order, steps):
    osm = new_map()
    pieces = [
        osm.way([(a, 4), (b, 4)][::step], {"subtype": ("dashed_solid", "solid_dashed")[step > 0]})
        for (a, b), step in zip(itertools.pairwise((0, 30, 70, 100)), steps, strict=True)
    ]
    first, *rest = (pieces[i] for i in order)
    osm.lanelet(1, first, osm.way([(0, 0), (100, 0)]), members=[("left", way) for way in rest])
    osm.lanelet(2, osm.way([(0, 8), (100, 8)]), first, members=[("right", way) for way in rest])
    right, left = osm.load().lanes
    assert right.centre[[0, -1]].tolist() == [[0, 2], [100, 2]]
    assert (right.length, right.left, left.right) == (pytest.approx(100), 2, None)


def test_a_lanelet_with_no_length_is_bridged(cases):
    assert successors(load_lanelet2(cases / "zero_length_lanelet.osm")) == {100: (102,), 102: ()}


def test_a_run_of_slivers_is_bridged(osm):
    for lanelet, (start, end) in enumerate(itertools.pairwise((0, 50, 50.001, 50.002, 100)), 1):
        osm.eastward(lanelet, start, end)
    assert successors(osm.load()) == {1: (4,), 4: ()}


@pytest.mark.parametrize(("corner", "is_joined"), [(4.5, True), (7, False)])
def test_lanelets_that_just_miss_at_one_corner_are_joined(osm, caplog, corner, is_joined):
    osm.eastward(1, 0, 50)
    osm.lanelet(2, osm.way([(50, corner), (100, 4)]), osm.way([(50, 0), (100, 0)]))
    first, second = osm.load().lanes
    assert first.successors == (2,) * is_joined
    assert (first.centre[-1].tolist() == second.centre[0].tolist()) == is_joined
    assert ("lanelet 1: the end just misses the start of lanelet 2" in caplog.text) == is_joined


@pytest.mark.parametrize(
    ("name", "limit", "warning"),
    [
        ("speed_limit_zero", 50 * KMH, "lanelet 20: the speed limit '0'"),
        ("speed_limit_m_per_h", 11.176, ""),
        ("sign_us", 40 * KMH, "lanelet 20: the speed limit 'usR2-1'"),
        ("sign_and_sign_type", 30 * KMH, ""),
    ],
)
def test_the_first_limit_that_makes_sense_is_used(cases, caplog, name, limit, warning):
    assert load_lanelet2(cases / f"{name}.osm").lane(20).speed_limit == pytest.approx(limit)
    assert warning in caplog.text
    assert bool(caplog.text) == bool(warning)


def test_lanelets_that_share_a_fault_share_a_warning(osm, caplog):
    for lanelet in (1, 2, 3):
        osm.eastward(lanelet, y=10 * lanelet, tags={"speed_limit": "-5"})
    osm.load()
    (message,) = caplog.messages
    assert f"{osm.path}: lanelets 1, 2, 3: the speed limit '-5'" in message


def test_a_closed_lanelet_is_no_lane_and_no_neighbour(cases):
    (lane,) = load_lanelet2(cases / "no_drivable_lane.osm").lanes
    assert (lane.id, lane.right) == (21, None)


@pytest.mark.parametrize(
    ("old", "new", "is_kept", "warning"),
    [
        ('<nd ref="1001"', '<nd ref="9"', False, "lanelet 1: way 1000 refers to node 9"),
        ('<nd ref="1002"', '<nd ref="9"', True, "lanelet 1: way 1000 refers to node 9"),
        ('v="30"', 'v="nan"', True, "lanelet 1: .* node 1002, which has no position"),
        ('<way id="1000"', '<way id="x"', False, "lanelet 1: its left way 1000 is missing"),
        ('<node id="1002"', '<node id="1001"', True, "two nodes have the id 1001"),
        ('role="right"', 'role="left"', False, "lanelet 1: its left ways .* do not join"),
        ('v="road"', 'v="raod"', False, "lanelet 1: the subtype 'raod' is not understood"),
        ('v="lanelet"', 'v="lanlet"', False, "lanelet 1: .* type is not 'lanelet'"),
        ("<member", '<member role="centerline" ref="9"/><member', True, "lanelet 1: .* way 9"),
        ("<member", '<member role="regulatory_element" ref="9"/><member', True, "lanelet 1: .* 9"),
    ],
)
def test_a_broken_lanelet_is_mended_or_left_out_by_name(osm, caplog, old, new, is_kept, warning):
    osm.lanelet(1, osm.way([(0, 4), (30, 4), (100, 4)]), osm.way([(0, 0), (100, 0)]))
    osm.eastward(2, y=10)
    osm.path.write_text(osm.save().read_text().replace(old, new, 1))
    assert set(load_lanelet2(osm.path).index) == ({1, 2} if is_kept else {2})
    assert re.search(warning, caplog.text)


@settings(max_examples=150)
@given(data=st.data(), junk=st.sampled_from(["", "0", "-1", "1e400", "x", "1001", "1004", "2"]))
def test_no_one_bad_value_refuses_a_map(new_map, data, junk):
    osm = new_map()
    osm.eastward(1, 0, 50, tags={"speed_limit": 30, "one_way": "no"})
    osm.eastward(2, 50, 100, members=[("centerline", osm.way([(50, 2), (100, 2)]))])
    osm.eastward(3, 0, 50, y=-4, tags={"subtype": "road_shoulder"})
    osm.eastward(4, y=20)
    text = osm.save().read_text()
    value = data.draw(st.sampled_from(list(re.finditer(r'(?<==")[^"]*', text))))
    osm.path.write_text(text[: value.start()] + junk + text[value.end() :])
    assert load_lanelet2(osm.path).lanes


def test_the_byte_order_mark_outranks_the_declaration(cases):
    assert load_lanelet2(cases / "utf16_declared_utf8.osm").lanes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("declared", ["utf-8", "utf-16", "Shift_JIS"])
def test_utf_8_or_16_gives_the_same_road(osm, encoding, declared):
    osm.eastward(1, tags={"name": "Straße"})
    road = osm.load()
    text = osm.path.read_text("utf-8").replace("utf-8", declared)
    osm.path.write_bytes(text.encode(encoding))
    assert load_lanelet2(osm.path) == road


def test_a_legacy_code_page_is_refused_with_the_line(osm):
    osm.eastward(1, tags={"name": "Straße"})
    osm.path.write_bytes(osm.save().read_text("utf-8").encode("cp1252"))
    with pytest.raises(MapError, match=r"in UTF-8 or UTF-16: .*line \d+"):
        load_lanelet2(osm.path)


def test_a_map_past_the_limit_is_refused_before_any_lane_is_built(osm, monkeypatch):
    osm.eastward(1)
    osm.eastward(2, y=10, tags={"one_way": "no"})
    monkeypatch.setattr(reader, "MAX_LANES", 2)
    monkeypatch.delattr(strips.StripReader, "strip")
    with pytest.raises(MapError, match="3 lanes; the limit is 2"):
        osm.load()
