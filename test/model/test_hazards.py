"""Small scenes, one for each kind of crash or near miss that the model has had to learn."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sim_bridge
from risk_eval.speed.crowd import crowded_road, crowded_scene
from risk_planner import Action, Ego, Kind, Planner, PlannerConfig, Status, Vehicle

EAST, NORTH, WEST, SOUTH = 0.0, math.pi / 2, math.pi, -math.pi / 2


def car(name, x, y, heading, speed, **more):
    return Vehicle(
        name, x, y, heading, speed * math.cos(heading), speed * math.sin(heading), **more
    )


def staged(scene, ego, *vehicles, time=0.0):
    return replace(scene, time=time, ego=Ego(*ego), vehicles=vehicles)


def track_of(planner, scene, name, steps):
    forecast = planner.forecast(scene, steps, actions=[Action.SLOWER] * steps, rollouts=512)
    return forecast.tracks[:, :, 1 + forecast.ids.index(name)]


def test_a_route_is_open_before_the_fork_and_known_after_it(planner, first_scene):
    junction, far_back = first_scene("intersection"), (2, -90, NORTH, 0)
    ends = track_of(planner, staged(junction, far_back, car(1, -20, -2, EAST, 9)), 1, 4)[:, -1]
    shares = [np.mean(ends[:, 1] > 2), np.mean(abs(ends[:, 1] + 2) < 1), np.mean(ends[:, 1] < -6)]
    assert shares == pytest.approx([1 / 3] * 3, abs=0.08)

    turning = car(1, -5.5, -0.5, 0.35, 9)
    ends = track_of(planner, staged(junction, far_back, turning), 1, 2)[:, -1]
    assert np.mean(ends[:, 1] > 2) > 0.9


def test_a_car_on_a_roundabout_is_likelier_to_stay_than_to_leave(planner, first_scene):
    scene = staged(first_scene("roundabout"), (2, -120, NORTH, 0), car(1, -20, -13.3, -0.98, 14))
    ends = track_of(planner, scene, 1, 2)[:, -1]
    assert np.mean(np.hypot(ends[:, 0], ends[:, 1]) < 26) == pytest.approx(2 / 3, abs=0.08)


def test_a_car_that_waits_at_a_junction_is_expected_to_set_off(planner, first_scene):
    for time in (0.0, 1.0, 2.0):
        waiting = staged(
            first_scene("intersection"), (2, -90, NORTH, 0), car(1, -2, 12, SOUTH, 0), time=time
        )
        speeds = track_of(planner, waiting, 1, 1)[:, -1, 3]
    assert 0.7 < np.mean(speeds > 1) < 0.99


def test_the_minor_road_gives_way_to_the_major(planner, first_scene):
    major, minor = car(1, -26, -2, EAST, 9), car(2, -2, 22, SOUTH, 9)
    scene = staged(first_scene("intersection"), (2, -90, NORTH, 0), major, minor)
    slowest = {name: track_of(planner, scene, name, 1)[..., 3].min(axis=1) for name in (1, 2)}
    # Their routes cross in only some of the worlds.
    assert np.mean(slowest[2] < 7) > 0.1 > np.mean(slowest[1] < 7)


def test_a_car_leaving_a_junction_may_back_into_it(planner, first_scene):
    scene = staged(first_scene("intersection"), (2, -20, NORTH, 0), car(1, -2, -15, SOUTH, 2))
    assert np.mean(track_of(planner, scene, 1, 2)[..., 3].min(axis=1) < -1) > 0.5


def test_a_car_that_reverses_fast_is_not_taken_to_have_turned_round(planner, first_scene):
    others = car(1, -38, 2, WEST, -6), car(2, -36, -2, EAST, 6.7)
    scene = staged(first_scene("intersection"), (-26, 2, WEST, 0), *others)
    forecast = planner.forecast(scene, 1, actions=[Action.IDLE], rollouts=256)
    assert np.mean(forecast.losses[:, 0] > 0) > 0.5


def test_a_car_that_is_reported_backwards_still_drives_on(planner, first_scene):
    scene = staged(first_scene("highway-fast"), (200, 0, EAST, 20), car(1, 260, 0, WEST, -22))
    assert np.median(track_of(planner, scene, 1, 3)[:, -1, 0]) == pytest.approx(326, abs=3)


@pytest.mark.parametrize(("rival_heading", "lane"), [(EAST, -4), (-0.25, 0)])
def test_a_driver_gives_up_a_lane_that_a_car_ahead_is_also_taking(
    planner, first_scene, rival_heading, lane
):
    others = car(1, 217, -0.9, -0.3, 17), car(2, 243, 3.6 * rival_heading, rival_heading, 18)
    scene = staged(first_scene("highway-fast"), (150, -8, EAST, 20), *others)
    assert np.median(track_of(planner, scene, 1, 1)[:, -1, 1]) == pytest.approx(lane, abs=1.0)


def test_cars_that_have_collided_stay_in_the_way(planner, first_scene):
    wrecks = car(1, 23.3, 4.5, 1.4, 1.6), car(2, 26.5, 5.4, 2.9, 4)
    scene = staged(first_scene("roundabout"), (2, -100, NORTH, 0), *wrecks)
    assert np.median(track_of(planner, scene, 1, 3)[:, -1, 3]) < 0.5


def test_a_wreck_slides_straight_on_across_the_ring(planner, first_scene):
    wrecks = car(1, 30.1, 4.9, 2.97, 10.6), car(2, 30.5, 3.0, 1.2, 1.5)
    scene = staged(first_scene("roundabout"), (2, -100, NORTH, 0), *wrecks)
    assert np.median(track_of(planner, scene, 1, 2)[:, -1, 2]) == pytest.approx(2.97, abs=0.05)


def test_a_reversing_car_gets_a_wider_berth(planner, first_scene):
    def hits(speed):
        scene = staged(
            first_scene("highway-fast"), (200, 0, EAST, 0), car(1, 200, -2.5, EAST, speed)
        )
        return planner.costs(scene)[0]

    assert (hits(3.5), hits(-3.5)) == (0, 1)


@pytest.mark.parametrize(("action", "strays"), [(Action.IDLE, True), (Action.SLOWER, False)])
def test_the_ego_does_not_end_a_step_in_the_gap_before_an_exit(planner, action, strays):
    env = sim_bridge.make_env("roundabout")
    env.reset(seed=0)
    road, ego = env.unwrapped.road, env.unwrapped.vehicle
    road.vehicles[:], ego.target_speed = [ego], 16.0
    scenes = []
    while ego.on_road:
        scenes.append(sim_bridge.observe(env))
        road.act()
        road.step(1 / 15)
    forecast = planner.forecast(scenes[-15], 1, actions=[action], rollouts=16)
    assert ((forecast.losses[:, 1] > 0) == strays).all()


def test_a_car_entering_the_roundabout_is_not_trusted_to_give_way(planner, first_scene):
    scene = staged(first_scene("roundabout"), (22.2, -9.1, 1.18, 16), car(1, 41, 2.1, WEST, 15))
    forecast = planner.forecast(scene, 2, actions=[Action.IDLE] * 2, rollouts=256)
    assert np.mean(forecast.losses[:, 0] > 0) > 0.3


def test_a_car_from_inside_the_ring_may_stop_across_it_as_it_leaves(planner, first_scene):
    leaving = car(1, 20.5, -8.0, 0.65, 5.4), car(2, 36, -2.7, 0.2, 8.7)
    scene = staged(first_scene("roundabout"), (2, -100, NORTH, 0), *leaving)
    assert np.mean(track_of(planner, scene, 1, 1)[:, -1, 3] < 2) > 0.3


def test_a_slow_car_two_lanes_over_may_take_the_lane_between(planner, first_scene):
    others = car(1, 215, -8, EAST, 22), car(2, 245, -8, EAST, 17)
    scene = staged(first_scene("highway-fast"), (200, 0, EAST, 30), *others)
    risks = {risk.action: risk for risk in planner.plan(scene).risks}
    assert risks[Action.LANE_RIGHT].cvar[0] > 0.5 > 0.05 > risks[Action.IDLE].cvar[0]
    assert risks[Action.LANE_RIGHT].culprits[0] == 1


def test_an_obstacle_off_the_lanes_does_not_disturb_the_belief(planner, first_scene):
    for time in range(4):
        cone = car(2, 300, 30, EAST, 0, kind=Kind.OBSTACLE)
        others = car(1, 260 + 22 * time, -4, EAST, 22), cone
        scene = staged(
            first_scene("highway-fast"), (200 + 20 * time, 0, EAST, 20), *others, time=time
        )
        speeds = track_of(planner, scene, 1, 2)[:, -1, 3]
    assert np.median(speeds) == pytest.approx(22, abs=0.3)


@pytest.mark.parametrize(("sightings", "bridged"), [(1, 2), (2, 4), (6, 5)])
def test_a_dropped_detection_is_bridged_and_then_forgotten(
    planner, first_scene, sightings, bridged
):
    road, believed = first_scene("highway-fast"), []
    for time in range(sightings + 7):
        seen = [car(1, 260 + 20 * time, 0, EAST, 20)] if time < sightings else []
        forecast = planner.forecast(
            staged(road, (200 + 20 * time, 0, EAST, 20), *seen, time=time), 1
        )
        believed.append(forecast.ids == (1,))
    assert believed[sightings:] == [True] * bridged + [False] * (7 - bridged)


def test_traffic_beyond_the_simulated_cars_still_holds_them_up(first_scene):
    planner = Planner(PlannerConfig(max_vehicles=1))
    wall = [car(2 + lane, 590, -4 * lane, EAST, 15) for lane in range(3)]
    speeds = {}
    for name, beyond in (("open", []), ("jammed", wall)):
        planner.reset()
        scene = staged(
            first_scene("highway-fast"), (200, 0, EAST, 20), car(1, 540, 0, EAST, 22), *beyond
        )
        speeds[name] = np.median(track_of(planner, scene, 1, 5)[:, -1, 3])
    assert speeds["jammed"] < 17 < 21 < speeds["open"]


def test_cars_not_yet_seen_may_enter_at_the_edge_of_the_map(planner, first_scene):
    planner.observe(staged(first_scene("intersection"), (2, -20, NORTH, 5)))
    simulator = planner._simulator
    simulator.reset(0)
    near = np.hypot(*simulator.states()[:, 1:, :2].T) < 200
    assert simulator.ids == [None, None]
    assert 0 < near.mean() < 1


def test_among_500_objects_the_ones_that_matter_are_modelled(planner):
    scene = crowded_scene(crowded_road(), 0.0)
    ego = scene.ego
    ahead = ego.x + 45 * math.cos(ego.heading), ego.y + 45 * math.sin(ego.heading)
    bystanders = [
        car(9000 + i, ego.x + i, ego.y + 24, EAST, 0, kind=Kind.PEDESTRIAN) for i in range(30)
    ]
    scene = replace(
        scene, vehicles=(*bystanders, *scene.vehicles, car(777, *ahead, ego.heading, 0))
    )
    nearest = min(scene.vehicles, key=lambda v: math.hypot(v.x - ego.x, v.y - ego.y))
    modelled = planner.forecast(scene, 1, rollouts=1).ids
    assert {777, nearest.id} <= set(modelled)
    assert max(modelled) < 9000
    assert planner.plan(scene).status != Status.FALLBACK


def test_a_driver_who_tailgates_is_expected_to_take_a_tighter_gap(first_scene):
    def share_that_pulls_out(time_gap):
        """It follows a slow car at the gap that its style settles on. The ego comes up beside."""
        planner = Planner(PlannerConfig(time_budget=0, rollout_budget=64))
        gap = (10 + 20 * time_gap) / math.sqrt(1 - (20 / 25) ** 4)
        for time in range(6):
            x = 300.0 + 20 * time
            cars = car(1, x, -4, EAST, 20), car(2, x + gap, -4, EAST, 20), car(3, x, -8, EAST, 20)
            scene = staged(
                first_scene("highway-fast"), (x - 26, 0, EAST, 20), *cars, time=float(time)
            )
            planner.observe(scene)
        forecast = planner.forecast(scene, 2, actions=[Action.IDLE] * 2, rollouts=256)
        return np.mean(forecast.tracks[:, -1, 1 + forecast.ids.index(1), 1] > -3)

    assert share_that_pulls_out(0.75) > share_that_pulls_out(1.5) + 0.3
