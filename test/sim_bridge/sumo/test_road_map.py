"""SUMO's networks as roads."""

import numpy as np
import pytest

from risk_planner import StopKind

pytest.importorskip("libsumo", reason="needs the sumo extra")

from sim_bridge.sumo import layouts
from sim_bridge.sumo.net_file import read_net
from sim_bridge.sumo.road_map import RoadMap
from sim_bridge.sumo.trips import Trip, lane_route, random_trip


def way(roads, source, target):
    """The ids of the lanes within the junction, from one arm to another."""
    ends = f"{source}-in", f"{target}-out"
    return roads.known(*next(k.via for k in roads.links if (k.source.edge, k.target.edge) == ends))


def lines_on(roads, lanes):
    return [(line.lane, line.kind) for line in roads.road.stop_lines if line.lane in lanes]


def yields(roads, minor, major):
    return set(way(roads, *major)) <= set(roads.road.lane(way(roads, *minor)[-1]).yields_to)


def test_right_of_way_is_between_pairs_of_paths(opened):
    roads = opened("sumo-crossroads").roads
    assert yields(roads, ("south", "west"), ("east", "west"))
    assert yields(roads, ("south", "west"), ("west", "north"))
    assert yields(roads, ("west", "north"), ("east", "west"))
    assert not yields(roads, ("west", "north"), ("south", "west"))
    assert not roads.road.lane(way(roads, "east", "west")[0]).yields_to


def test_a_minor_road_waits_at_the_junction_and_a_major_left_turn_within_it(opened):
    roads = opened("sumo-crossroads").roads
    minor, (first, second) = way(roads, "south", "west"), way(roads, "west", "north")
    assert lines_on(roads, minor) == [(minor[0], StopKind.GIVE_WAY)]
    assert lines_on(roads, (first, second)) == [(second, StopKind.GIVE_WAY)]
    assert lines_on(roads, way(roads, "east", "west")) == []


def test_at_lights_only_streams_that_go_together_give_way(opened):
    roads = opened("sumo-signals").roads
    assert yields(roads, ("south", "west"), ("north", "south"))
    assert not yields(roads, ("south", "north"), ("east", "west"))
    signals = [line.signal for line in roads.road.stop_lines if line.kind == StopKind.SIGNAL]
    assert sorted(signals) == list(range(len(roads.links)))


@pytest.mark.parametrize(
    ("control", "minor", "major", "ordered"),
    [
        ("priority_stop", [StopKind.STOP], [], True),
        ("allway_stop", [StopKind.STOP], [StopKind.STOP], False),
        ("right_before_left", [StopKind.GIVE_WAY], [StopKind.GIVE_WAY], True),
    ],
)
def test_signs(tmp_path, control, minor, major, ordered):
    layouts.crossroads(tmp_path, control)
    roads = RoadMap(read_net(tmp_path / "net.xml"), {})
    assert [kind for _, kind in lines_on(roads, way(roads, "south", "north"))] == minor
    assert [kind for _, kind in lines_on(roads, way(roads, "east", "west"))] == major
    assert yields(roads, ("south", "north"), ("east", "west")) == ordered


def test_a_ramps_lane_ends_and_can_be_left_but_not_entered(opened):
    roads = opened("sumo-merge").roads
    ramp, slow, last = (roads.road.lane(roads.ids[n]) for n in ("beside_0", "beside_1", "after_0"))
    assert (ramp.left, slow.right) == (slow.id, None)
    assert (ramp.successors, ramp.open_end, last.open_end) == ((), False, True)


def test_where_traffic_keeps_left_the_kerbside_lane_has_its_neighbour_on_the_right(tmp_path):
    layouts.signals(tmp_path)
    layouts.netconvert(tmp_path, "-n", "nodes.xml", "-e", "edges.xml", "--lefthand", "-o", "l.xml")
    roads = RoadMap(read_net(tmp_path / "l.xml"), {})
    kerbside = roads.road.lane(roads.ids["south-in_0"])
    assert kerbside.left is None
    assert kerbside.project(*roads.road.lane(kerbside.right).centre[0])[1] < 0
    assert len(roads.links) < len(roads.net.links)  # The U-turns.


def test_the_towns_lanes_join_up_and_it_has_lights_and_crosswalks(opened):
    road = opened("sumo-town").roads.road
    for lane in road.lanes:
        for successor in lane.successors:
            assert np.hypot(*(lane.centre[-1] - road.lane(successor).centre[0])) < 0.2
    assert {StopKind.SIGNAL, StopKind.CROSSWALK} <= {line.kind for line in road.stop_lines}


def test_each_lane_of_a_route_follows_or_adjoins_the_last(opened):
    town, motorway = opened("sumo-town").roads, opened("sumo-exit").roads
    trips = [(town, random_trip(town, np.random.default_rng(seed))) for seed in range(50)]
    for roads, trip in [*trips, (motorway, Trip(("before", "beside", "ramp"), 2, 0, 0))]:
        route = lane_route(roads, trip)
        assert roads.lanes[route[-1]].edge == trip.edges[-1]
        for lane, following in zip(map(roads.road.lane, route), route[1:], strict=False):
            assert following in (*lane.successors, lane.left, lane.right)


@pytest.mark.parametrize("side", [(), ("--lefthand",)])
def test_the_lanes_within_a_junction_say_which_way_they_turn(tmp_path, side):
    layouts.crossroads(tmp_path)
    layouts.netconvert(tmp_path, "-n", "nodes.xml", "-e", "edges.xml", *side, "-o", "n.xml")
    roads = RoadMap(read_net(tmp_path / "n.xml"), {})
    for target, turn in {"west": 1, "north": 0, "east": -1}.items():
        assert {roads.road.lane(i).turn_direction for i in way(roads, "south", target)} == {turn}
    assert roads.road.lane(roads.ids["south-in_0"]).turn_direction is None


def test_a_road_types_limit_for_cars_outranks_its_lanes(tmp_path):
    layouts.crossroads(tmp_path)
    slow = '<type id="slow"><restriction vClass="passenger" speed="5"/></type>'
    edge = '<edge id="south-in"'
    text = (tmp_path / "net.xml").read_text().replace(edge, f'{slow}{edge} type="slow"')
    (tmp_path / "net.xml").write_text(text)
    lanes = read_net(tmp_path / "net.xml").lanes
    assert lanes["south-in_0"].speed == 5 < lanes["north-in_0"].speed
