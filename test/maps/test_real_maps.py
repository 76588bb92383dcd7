"""The expected counts are those of the lanelet2 package's routing graph for a vehicle."""

import numpy as np
import pytest

from risk_planner.maps import MapError, load_lanelet2


def test_the_highway_has_two_lanes_and_no_shoulders(shared_data):
    road = load_lanelet2(shared_data / "maps/highway.osm")
    assert len(road.lanes) == 10
    assert road.lane(45).centre[0].tolist() == [102, 100]
    assert (road.lane(45).right, road.lane(45).successors) == (46, (50,))
    assert road.lane(50).left is None
    assert all(lane.speed_limit == pytest.approx(60 / 3.6) for lane in road.lanes)


def test_the_test_track_needs_no_latitudes(shared_data):
    road = load_lanelet2(shared_data / "maps/2km_test.osm")
    assert len(road.lanes) == 160
    assert sum(lane.length for lane in road.lanes) == pytest.approx(4000)
    assert sum(not lane.successors for lane in road.lanes) == 2


def test_the_town_keeps_its_roads_in_both_directions(shared_data):
    road = load_lanelet2(shared_data / "maps/mapping_example.osm")
    assert len(road.lanes) == 388
    assert road.lane(45014).priority < road.lane(45088).priority
    for lane in road.lanes:
        for successor in map(road.lane, lane.successors):
            assert np.abs(successor.centre[0] - lane.centre[-1]).max() < 1e-6
        if lane.left is not None:
            assert lane.project(*road.lane(lane.left).pose_at(lane.length / 2)[:2])[1] > 1


def test_plain_utm_is_as_accurate_as_a_nearby_origin(shared_data):
    path = shared_data / "maps/mapping_example.osm"
    far, near = load_lanelet2(path), load_lanelet2(path, origin=(49.0, 8.42))
    shift = far.lanes[0].centre[0] - near.lanes[0].centre[0]
    assert shift[1] > 5e6
    for a, b in zip(far.lanes, near.lanes, strict=True):
        assert np.abs(a.centre - shift - b.centre).max() < 1e-6
        assert a.width == pytest.approx(b.width, abs=1e-6)


def test_an_origin_off_the_globe_is_refused(shared_data):
    with pytest.raises(MapError, match="latitude out of range"):
        load_lanelet2(shared_data / "maps/highway.osm", origin=(138.8, 35.2))
