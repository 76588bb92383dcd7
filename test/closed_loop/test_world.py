"""The world, under drivers that are too simple to be in doubt."""

import math

import pytest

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
from sim_bridge import drive_episode
from sim_bridge.episode import Episode
from sim_bridge.geometry import gap
from sim_bridge.referee.contacts import Contacts
from sim_bridge.scripted import Script, SingleScript, drive_script
from sim_bridge.vehicle import TICK

START = Scene(0.0, straight_road(2), Ego(50.0, 0.0, 0.0, 10.0))


def holding(speed, lane=NO_LANE):
    return lambda scene: Decision(Action.IDLE, Status.UNCERTIFIED, lane, speed, scene.time)


def car(x, y, vx, vy=0.0, kind=Kind.VEHICLE):
    return lambda t: [Vehicle(7, x + vx * t, y + vy * t, math.atan2(vy, vx), vx, vy, kind=kind)]


def nobody(_):
    return ()


@pytest.mark.parametrize(("target", "acceleration"), [(25.0, 2.0), (0.0, -7.0)])
def test_the_car_reaches_a_target_speed_within_its_limits(target, acceleration):
    result = drive_script(holding(target), START, nobody, 15, ideal=True)
    speeds = [scene.ego.speed for scene in result.scenes]
    assert (speeds[1] - speeds[0]) / TICK == pytest.approx(acceleration)
    assert speeds[-1] == pytest.approx(target, abs=0.01)


def test_a_lane_change_keeps_to_the_lateral_limit_and_settles():
    result = drive_script(holding(10, lane=1), START, nobody, 8, ideal=True)
    egos = [scene.ego for scene in result.scenes]
    assert max(ego.speed * math.sin(ego.heading) for ego in egos) <= 1.5
    assert max(ego.y for ego in egos) < 3.6
    assert egos[-1].y == pytest.approx(3.5, abs=0.02)
    assert result.lane_changes == [0.0]


def test_a_standing_car_cannot_move_sideways():
    start = Scene(0.0, START.road, Ego(50.0, 0.0, 0.0, 0.0))
    assert drive_script(holding(0, lane=1), start, nobody, 3).scenes[-1].ego == start.ego


def test_the_car_follows_its_route_round_a_bend_and_leaves_by_the_maps_edge():
    bend = [(100 + 30 * math.sin(a / 20), 30 - 30 * math.cos(a / 20)) for a in range(32)]
    road = Road(
        (
            Lane(0, [(0, 0), (100, 0)], 4, 10, (1, 2)),
            Lane(1, [(100, 0), (200, 0)], 4, 10),
            Lane(2, bend, 4, 10, open_end=True),
        )
    )
    result = drive_script(holding(10), Scene(0.0, road, START.ego, (), Mission((0, 2))), nobody, 60)
    assert math.dist((result.scenes[-1].ego.x, result.scenes[-1].ego.y), bend[-1]) < 1.5
    assert result.lane_changes == []


def test_running_into_the_car_ahead_is_the_egos_fault_and_ends_the_drive():
    result = drive_script(holding(10), START, car(80, 0, 5), 20)
    assert result.crashed
    assert result.scenes[-1].time == pytest.approx(5, abs=0.15)


def test_a_car_that_runs_into_the_ego_is_counted_apart_and_taken_off_the_road():
    result = drive_script(holding(10), START, car(30, 0, 15), 10)
    assert [(hit.other, hit.from_behind) for hit in result.contacts] == [(7, True)]
    assert not result.crashed
    assert result.distance == pytest.approx(100)


@pytest.mark.parametrize(
    ("plan", "traffic"),
    [
        pytest.param(holding(10, lane=1), car(30, 3.5, 15), id="pulling out in front of it"),
        pytest.param(holding(10), car(49, 3.5, 10.1, -1), id="being hit in the side"),
        pytest.param(holding(10), car(44, 0, 11, kind=Kind.PEDESTRIAN), id="touching a pedestrian"),
    ],
)
def test_every_other_collision_of_a_moving_ego_counts_against_it(plan, traffic):
    assert drive_script(plan, START, traffic, 10).crashed


def test_pulling_out_from_the_kerb_in_front_of_a_car_is_the_egos_fault():
    start = Scene(0.0, START.road, Ego(80.0, -2.6, 0.0, 0.0))
    assert drive_script(holding(10), start, car(36, 0, 13), 10).crashed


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
    result = drive_script(holding(4), start, car(-behind, 0, 13), 20)
    assert [hit.from_behind for hit in result.contacts] == [not blamed]


def test_a_car_that_changes_lane_into_the_egos_tail_is_to_blame():
    def traffic(time):
        return [Vehicle(7, 20 + 15 * time, min(max(7.5 - 1.5 * time, 0), 3.5), 0, 15, 0)]

    assert [hit.from_behind for hit in drive_script(holding(10), START, traffic, 10).contacts] == [
        True
    ]


def test_the_driver_sees_the_lights_of_the_moment():
    def signals(time):
        return [Signal(3, Light.RED if time < 0.15 else Light.GREEN)]

    scenes = drive_script(holding(10), START, nobody, 0.3, signals).scenes
    assert [scene.signals[0].light for scene in scenes] == [Light.RED] * 2 + [Light.GREEN] * 2


@pytest.mark.parametrize("speed", [0.02, 0.25])
def test_creeping_into_a_parked_car_is_the_egos_fault(speed):
    start = Scene(0.0, START.road, Ego(50.0, 0.0, 0.0, speed))
    assert drive_script(holding(0.25), start, car(55.005, 0, 0), 10).crashed


def test_a_person_who_walks_into_the_standing_ego_is_counted_but_not_blamed_on_it():
    person = lambda t: [Vehicle(7, 50, 1.2 * t - 4, math.pi / 2, 0, 1.2, 0.5, 0.5, Kind.PEDESTRIAN)]  # noqa: E731
    simulator = SingleScript(Script(Scene(0.0, START.road, Ego(50, 0, 0, 0)), person, 6))
    episode = drive_episode(simulator, Episode("", "idle", 0))
    assert (episode.crashed, episode.conduct.blameless_contacts) == (False, 1)
    assert "not its doing: 1" in episode.describe()


@pytest.mark.parametrize(("x", "blamed"), [(52.6, True), (50.0, True), (47.4, False)])
def test_setting_off_over_a_person_who_was_touching_it_is_the_egos_fault(x, blamed):
    person = Vehicle(7, x, 0, 0, 0, 0, 0.5, 0.5, Kind.PEDESTRIAN)
    egos = [Ego(50, 0, 0, 0)] * 3 + [Ego(50.005, 0, 0, 0.1)]
    first, *scenes = (Scene(i / 10, START.road, ego, (person,)) for i, ego in enumerate(egos))
    contacts = Contacts(first)
    found = [contact.at_fault for scene in scenes for contact in contacts.update(scene)]
    assert found == [False] + [True] * blamed


@pytest.mark.parametrize(("x", "blamed"), [(52.745, True), (52.0, False)])
def test_an_ego_that_has_just_stopped_is_blamed_only_if_its_last_move_made_the_contact(x, blamed):
    person = Vehicle(7, x, 0, 0, 0, 0, 0.5, 0.5, Kind.PEDESTRIAN)
    contacts = Contacts(Scene(0.0, START.road, Ego(49.99, 0, 0, 0.2)))
    (contact,) = contacts.update(Scene(0.1, START.road, Ego(50, 0, 0, 0), (person,)))
    assert contact.at_fault == blamed


@pytest.mark.parametrize(("gives_way", "blamed"), [((), True), ((0,), False)])
def test_standing_across_a_junction_is_the_egos_fault_however_long_it_has_stood(gives_way, blamed):
    crossing = Lane(1, [(51, -150), (51, 100)], 3.5, 14, yields_to=gives_way)
    road = Road([Lane(0, [(0, 0), (200, 0)], 3.5, 14), crossing])
    result = drive_script(holding(0), Scene(0.0, road, Ego(50, 0, 0, 0)), car(51, -120, 0, 10), 15)
    assert [contact.at_fault for contact in result.contacts] == [blamed]


def test_being_hit_while_standing_in_its_own_lane_is_not_the_egos_fault():
    start = Scene(0.0, START.road, Ego(50.0, 0.0, 0.0, 0.0))
    for traffic in (car(20, 0, 8), car(44, 3.5, 2, -1), car(80, 0, -8)):
        contacts = drive_script(holding(0), start, traffic, 6).contacts
        assert [contact.at_fault for contact in contacts] == [False]


@pytest.mark.parametrize(("drift", "blamed"), [(1.2, True), (0.0, False)])
def test_a_lane_change_is_told_from_the_egos_poses_whoever_drives(drift, blamed):
    def scene(tick):
        time = tick / 10
        ego = Ego(50 + 10 * time, drift * min(time / 2, 1), 0, 10)
        return Scene(time, START.road, ego, tuple(car(30, 0, 15)(time)))

    contacts = Contacts(scene(0))
    found = [contact for tick in range(1, 32) for contact in contacts.update(scene(tick))]
    assert found[0].at_fault == blamed


@pytest.mark.parametrize(("y", "distance"), [(2.0, 0.0), (3.0, 1.0)])
def test_the_gap_is_between_footprints(y, distance):
    assert gap(Ego(0, 0, 0, 0), Ego(1, y + 1.5, math.pi / 2, 0)) == pytest.approx(distance)
