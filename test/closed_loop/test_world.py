"""The world, under drivers that are too simple to be in doubt."""

import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from risk_planner import (
    Action,
    Decision,
    Ego,
    Kind,
    Lane,
    Light,
    Mission,
    Road,
    Scene,
    Signal,
    Status,
    Vehicle,
)
from risk_planner.decision import NO_LANE
from risk_planner.maps import straight_road
from sim_bridge.scripted import TICK, drive, gap

START = Scene(0.0, straight_road(2), Ego(50.0, 0.0, 0.0, 10.0))


def holding(speed, lane=NO_LANE):
    return lambda scene: Decision(Action.IDLE, Status.UNCERTIFIED, lane, speed, scene.time)


def car(x, y, vx, vy=0.0, kind=Kind.VEHICLE):
    return lambda t: [Vehicle(7, x + vx * t, y + vy * t, math.atan2(vy, vx), vx, vy, kind=kind)]


def nobody(_):
    return ()


@pytest.mark.parametrize(("target", "acceleration"), [(25.0, 2.0), (0.0, -7.0)])
def test_the_car_reaches_a_target_speed_within_its_limits(target, acceleration):
    speeds = [scene.ego.speed for scene in drive(holding(target), START, nobody, 15).scenes]
    assert (speeds[1] - speeds[0]) / TICK == pytest.approx(acceleration)
    assert speeds[-1] == pytest.approx(target, abs=0.01)


def test_a_lane_change_keeps_to_the_lateral_limit_and_settles():
    result = drive(holding(10, lane=1), START, nobody, 8)
    egos = [scene.ego for scene in result.scenes]
    assert max(ego.speed * math.sin(ego.heading) for ego in egos) <= 1.5
    assert max(ego.y for ego in egos) < 3.6
    assert egos[-1].y == pytest.approx(3.5, abs=0.02)
    assert result.lane_changes == [0.0]


def test_a_standing_car_cannot_move_sideways():
    start = Scene(0.0, START.road, Ego(50.0, 0.0, 0.0, 0.0))
    assert drive(holding(0, lane=1), start, nobody, 3).scenes[-1].ego == start.ego


def test_the_car_follows_its_route_round_a_bend_and_leaves_by_the_maps_edge():
    bend = [(100 + 30 * math.sin(a / 20), 30 - 30 * math.cos(a / 20)) for a in range(32)]
    road = Road(
        (
            Lane(0, [(0, 0), (100, 0)], 4, 10, (1, 2)),
            Lane(1, [(100, 0), (200, 0)], 4, 10),
            Lane(2, bend, 4, 10, open_end=True),
        )
    )
    result = drive(holding(10), Scene(0.0, road, START.ego, (), Mission((0, 2))), nobody, 60)
    assert math.dist((result.scenes[-1].ego.x, result.scenes[-1].ego.y), bend[-1]) < 1.5
    assert result.lane_changes == []


def test_running_into_the_car_ahead_is_the_egos_fault_and_ends_the_drive():
    result = drive(holding(10), START, car(80, 0, 5), 20)
    assert result.crashed
    assert result.scenes[-1].time == pytest.approx(5, abs=0.15)


def test_a_car_that_runs_into_the_ego_is_counted_apart_and_taken_off_the_road():
    result = drive(holding(10), START, car(30, 0, 15), 10)
    assert [(hit.other, hit.from_behind) for hit in result.collisions] == [(7, True)]
    assert not result.crashed
    assert result.distance == pytest.approx(100)


@pytest.mark.parametrize(
    ("plan", "traffic"),
    [
        pytest.param(holding(10, lane=1), car(30, 3.5, 15), id="pulling out in front of it"),
        pytest.param(holding(10), car(49, 3.5, 10.1, -1), id="being hit in the side"),
        pytest.param(holding(0), car(57, -20, 0, 5), id="standing in the way of cross traffic"),
        pytest.param(holding(0), car(40, 0, 3, kind=Kind.PEDESTRIAN), id="touching a pedestrian"),
    ],
)
def test_every_other_collision_counts_against_the_ego(plan, traffic):
    assert drive(plan, START, traffic, 10).crashed


def test_pulling_out_from_the_kerb_in_front_of_a_car_is_the_egos_fault():
    start = Scene(0.0, START.road, Ego(80.0, -2.6, 0.0, 0.0))
    assert drive(holding(10), start, car(36, 0, 13), 10).crashed


def junction(side_priority):
    """A side road from the south joins a road along the x axis at the origin."""
    turn = [(-8 * math.cos(a / 10), -8 + 8 * math.sin(a / 10)) for a in range(16)] + [(0, 0)]
    return Road(
        (
            Lane(0, [(-200, 0), (0, 0)], 3.5, 14, (2,)),
            Lane(1, [(-8, -100), *turn], 3.5, 14, (2,), priority=side_priority),
            Lane(2, [(0, 0), (400, 0)], 3.5, 14),
        )
    )


@pytest.mark.parametrize(
    ("side_priority", "behind", "blamed"),
    [(-1, 70, True), (0, 70, True), (1, 70, False), (-1, 150, False)],
    ids=["from a minor road", "from an equal road", "with priority", "long before"],
)
def test_who_is_blamed_when_the_ego_turns_in_ahead_of_a_car(side_priority, behind, blamed):
    start = Scene(0.0, junction(side_priority), Ego(-8.0, -12.0, math.pi / 2, 4.0))
    result = drive(holding(4), start, car(-behind, 0, 13), 20)
    assert [hit.from_behind for hit in result.collisions] == [not blamed]


def test_a_car_that_changes_lane_into_the_egos_tail_is_to_blame():
    def traffic(time):
        return [Vehicle(7, 20 + 15 * time, min(max(7.5 - 1.5 * time, 0), 3.5), 0, 15, 0)]

    assert [hit.from_behind for hit in drive(holding(10), START, traffic, 10).collisions] == [True]


def test_the_driver_sees_the_lights_of_the_moment():
    def signals(time):
        return [Signal(3, Light.RED if time < 0.15 else Light.GREEN)]

    scenes = drive(holding(10), START, nobody, 0.3, signals).scenes
    assert [scene.signals[0].light for scene in scenes] == [Light.RED] * 2 + [Light.GREEN] * 2


def test_a_drive_ends_on_its_condition():
    result = drive(holding(10), START, nobody, 60, until=lambda d: d.scenes[-1].ego.x > 69.5)
    assert len(result.decisions) == 20


BODIES = st.builds(
    Ego, *[st.floats(-6, 6)] * 3, st.just(0.0), st.floats(0.5, 12), st.floats(0.5, 3)
)


@given(BODIES, BODIES)
def test_footprints_touch_when_their_polygons_do(a, b):
    shapely = pytest.importorskip("shapely", reason="comes with the commonroad extra")

    def polygon(body):
        box = shapely.box(-body.length / 2, -body.width / 2, body.length / 2, body.width / 2)
        turned = shapely.affinity.rotate(box, body.heading, use_radians=True)
        return shapely.affinity.translate(turned, body.x, body.y)

    assume(abs(gap(a, b)) > 1e-6)
    assert (gap(a, b) < 0) == polygon(a).intersects(polygon(b))
    assert gap(a, b) <= polygon(a).distance(polygon(b)) + 1e-9
