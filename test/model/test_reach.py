"""Every object that can reach the ego is simulated, or else the certificate is withheld."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from risk_planner import Ego, Kind, Mission, Planner, PlannerConfig, Scene, Status, Vehicle
from risk_planner.estimation.estimator import Estimator
from risk_planner.estimation.tracking import Tracks
from risk_planner.maps import straight_road
from sim_bridge.geometry import gap
from sim_bridge.hazards.roads import Frame, crossroads

ROAD = straight_road(lanes=2, length=2000.0, speed_limit=14.0)
EGO = Ego(1000.0, 0.0, 0.0, 10.0)
CONFIG = PlannerConfig(time_budget=0, rollout_budget=64)


def thing(kind, x, y, heading, speed):
    speed *= 1.0 if kind == Kind.VEHICLE else 0.15
    size = (4.5, 1.8) if kind == Kind.VEHICLE else (0.5, 0.5)
    vx, vy = speed * math.cos(heading), speed * math.sin(heading)
    return Vehicle(0, EGO.x + x, y, heading, vx, vy, *size, kind)


def things(x, y):
    return st.builds(thing, st.sampled_from(Kind), x, y, st.floats(-3.2, 3.2), st.floats(0, 14))


def scene_of(objects, time=0.0):
    moved = (
        replace(it, id=name, x=it.x + it.vx * time, y=it.y + it.vy * time) for name, it in objects
    )
    ego = replace(EGO, x=EGO.x + EGO.speed * time)
    return Scene(time, ROAD, ego, tuple(moved), Mission(follows_trajectory=True))


NEAR = things(st.floats(-50, 90), st.floats(-25, 25))
OUT_OF_REACH = st.one_of(
    things(st.floats(-300, 300), st.floats(170, 400)),
    things(st.floats(-900, -300), st.floats(-5, 5)),
    st.builds(
        thing,
        st.sampled_from(Kind),
        st.floats(-50, 150),
        st.floats(-90, -35),
        st.just(0),
        st.just(0),
    ),
)


def test_objects_that_cannot_reach_the_ego_change_no_decision():
    planner = Planner(CONFIG)

    def decisions(objects):
        planner.reset()
        return [planner.plan(scene_of(objects, time)) for time in (0.0, 0.1, 0.2)]

    @settings(max_examples=25)
    @given(
        st.lists(NEAR, min_size=1, max_size=6),
        st.lists(OUT_OF_REACH, min_size=1),
        st.integers(1, 40),
    )
    def check(near, far, copies):
        far = [replace(it, y=it.y * (1 + 0.01 * i)) for it in far for i in range(copies)]
        near, far = list(enumerate(near)), list(enumerate(far, 100))
        assert decisions(far + near) == decisions(near)

    check()


def drives_into(it, ego_track, acceleration, swerving):
    """Move an object by steady controls, and return whether it ever touches the moving ego."""
    x, y, heading, speed = it.x, it.y, it.heading, math.hypot(it.vx, it.vy)
    if it.kind == Kind.PEDESTRIAN:
        heading, speed = heading + swerving, max(speed, 2.0)
    drives = it.kind == Kind.VEHICLE and (speed > 0.3 or -3 < y < 6)
    for ego in ego_track:
        if gap(ego, replace(it, x=x, y=y, heading=heading)) <= 0:
            return True
        x, y = x + 0.1 * speed * math.cos(heading), y + 0.1 * speed * math.sin(heading)
        if drives:
            heading += 0.1 * swerving / max(speed, 5.0)
            speed = max(speed + 0.1 * acceleration, 0.0)
    return False


def test_no_decision_is_certified_while_an_object_that_can_reach_the_ego_is_unchecked():
    config = replace(CONFIG, rollout_budget=64, max_vehicles=1)
    config = config.updated({it: 1.0 for it in config.parameters() if it.startswith("tau_")})
    planner, found = Planner(config), []
    times = np.arange(40) / 10
    tracks = [
        [replace(EGO, x=EGO.x + 10 * t + 0.5 * a * t * t, y=min(side * t, 3.5)) for t in times]
        for a, side in ((0.0, 0.0), (0.9, 1.2), (-2.5, 0.0))
    ]

    @settings(max_examples=60)
    @given(
        st.lists(NEAR, max_size=12),
        st.sampled_from([0, 0, 62]),
        st.floats(-8, 2.5),
        st.floats(-2.5, 2.5),
    )
    @example([thing(Kind.VEHICLE, 80, 0, 0, 10)], 0, 0.0, 0.0)
    @example([thing(Kind.PEDESTRIAN, 38, -6, 0, 0)], 70, 0.0, 1.5)
    def check(objects, crowd, acceleration, swerving):
        walkers = [thing(Kind.PEDESTRIAN, 5 + 0.3 * i, -3.0, 0, 8) for i in range(crowd)]
        scene = scene_of(enumerate(objects + walkers))
        planner.reset()
        simulated = planner.forecast(scene, 1, rollouts=1).ids
        is_certified = planner.plan(scene).status == Status.CERTIFIED
        reaches = any(
            drives_into(it, track, acceleration, swerving)
            for it in scene.vehicles
            if it.id not in simulated
            for track in tracks
        )
        assert not (is_certified and reaches)
        found.append((is_certified, reaches))

    check()
    assert {(True, False), (False, True)} <= set(found)


def test_the_cause_names_an_object_that_is_left_out():
    crowd = [thing(Kind.PEDESTRIAN, 5 + 0.3 * i, -4.0, 0, 8) for i in range(70)]
    decision = Planner(CONFIG).plan(scene_of(enumerate(crowd)))
    assert "(and 5 more) could reach the ego" in decision.reason and decision.collision_chance == 1


def test_a_car_park_beside_the_road_costs_no_certificate():
    parked = [thing(Kind.VEHICLE, 3 * (i // 5), -15 - 6 * (i % 5), 1.57, 0) for i in range(200)]
    planner = Planner(replace(CONFIG, rollout_budget=2000))
    assert planner.plan(scene_of(enumerate(parked))).status == Status.CERTIFIED


@pytest.mark.parametrize("moves", [0.0, 10.0])
def test_thousands_of_objects_keep_their_tracks_under_ever_new_ids(moves):
    grid = [thing(Kind.VEHICLE, 7 * (i % 70), 7 * (i // 70), 0, moves) for i in range(5000)]
    first = tracks = Tracks().updated(scene_of(enumerate(grid)))
    for tick in (1, 2):
        tracks = tracks.updated(scene_of(enumerate(grid, 5000 * tick), tick / 10))
    assert tracks.keys == first.keys and tracks.ids[0] == 10_000


@pytest.mark.parametrize(("x", "hides"), [(32.0, True), (-40.0, False)])
def test_a_wall_that_cannot_reach_the_ego_counts_if_it_hides_a_side_road(x, hides):
    estimator, road = Estimator(CONFIG), crossroads(Frame(), 12.0, 45.0, priority=False)
    wall = Vehicle(1, x, -22.0, 0.0, 0.0, 0.0, 16.0, 16.0, Kind.OBSTACLE)
    scene = Scene(0.0, road, Ego(0.0, 0.0, 0.0, 12.0), (wall,), Mission((0, 1, 2)))
    estimator.load(scene, only_relevant=True)
    assert (estimator.simulator.root.setup["rare_chance"][0] > 0) == hides
    assert (1 in estimator.simulator.ids) == hides
