import json

import pytest
from highway_env.vehicle.objects import Obstacle

from risk_planner import Action, ActionRisk, Decision, Status
from sim_bridge import drive_episode, make_env, open_simulator
from sim_bridge.episode import Episode
from sim_bridge.highway_env.references import start_reference
from sim_bridge.highway_env.scenarios import JunctionDriver
from sim_bridge.highway_env.scoring import MAX_STEPS, note_step, reward_and_cost


def alone_on(scenario):
    env = make_env(scenario)
    env.reset(seed=0)
    world = env.unwrapped
    world.road.vehicles = [world.vehicle]
    return env, world


def test_full_speed_in_the_middle_of_a_lane_earns_one_and_costs_nothing():
    env, world = alone_on("highway-fast")
    world.vehicle.speed = 30.0
    assert reward_and_cost(env) == (1.0, 0.0)
    world.vehicle.speed = 15.0
    assert reward_and_cost(env) == pytest.approx((0.6, 0.0))


@pytest.mark.parametrize(("offset", "cost"), [(0.9, 0.0), (1.5, 0.25), (-2.0, 0.5), (2.5, 1.0)])
def test_cost_is_the_share_of_the_car_outside_its_lane(offset, cost):
    env, world = alone_on("highway-fast")
    world.vehicle.position[1] += offset
    assert reward_and_cost(env)[1] == pytest.approx(cost)


def test_a_crash_ends_the_episode_at_full_cost():
    env, world = alone_on("highway-fast")
    world.road.objects.append(Obstacle(world.road, world.vehicle.position + [40, 0]))  # noqa: RUF005
    episode = Episode("highway-fast", "idle", 0)
    while not note_step(episode, env):
        env.step(Action.IDLE)
    assert (episode.crashed, episode.arrived, episode.full_length) == (True, False, 30)
    assert (episode.rewards[-1], episode.costs) == (0.0, [0.0, 0.0, 1.0])
    assert "CRASHED" in episode.describe()


def test_leaving_the_road_is_remembered():
    env, world = alone_on("highway-fast")
    episode = Episode("highway-fast", "idle", 0)
    for shift in (30, -30):
        world.vehicle.position[1] += shift
        note_step(episode, env)
    assert episode.off_road
    assert episode.costs == [1.0, 0.0]


def test_an_ego_that_never_gets_through_the_merge_is_stopped():
    env, _ = alone_on("merge")
    episode = Episode("merge", "idle", 0)
    assert [note_step(episode, env) for _ in range(MAX_STEPS)][-2:] == [False, True]
    assert not episode.arrived


def test_decisions_are_kept_with_their_step_and_survive_json():
    env, _ = alone_on("highway-fast")
    risks = tuple(
        ActionRisk(action, 9, 0.5, (0, 0, 0), (bound, 1, 1), (None,) * 3)
        for action, bound in ((Action.IDLE, 0.7), (Action.FASTER, 0.1))
    )
    episode = Episode("highway-fast", "w-mcts", 3)
    episode.note_decision(Decision(Action.FASTER, Status.CERTIFIED, 0, 30, 0, risks=risks))
    note_step(episode, env)
    episode.note_decision(Decision(Action.SLOWER, Status.FALLBACK, 0, 0, 1))
    assert episode.decision_steps == [0, 1]
    assert episode.statuses == ["CERTIFIED", "FALLBACK"]
    assert episode.collision_bounds == [0.1, None]
    data = json.loads(json.dumps(episode.as_dict()))
    assert (data["steps"], data["mean_speed"]) == (1, 25.0)
    assert Episode.from_dict(data) == episode


def test_idm_gets_through_a_merge_in_which_idle_crashes():
    idle, idm = Episode("merge", "idle", 0), Episode("merge", "idm", 0)
    for episode in (idle, idm):
        drive_episode(open_simulator("merge"), episode)
    assert (idle.crashed, idle.arrived) == (True, False)
    assert (idm.crashed, idm.arrived) == (False, True)


def test_idm_is_the_scenarios_own_driver_on_the_egos_route():
    env, world = alone_on("intersection")
    route = list(world.vehicle.route)
    start_reference(env, "idm")
    assert type(world.vehicle) is JunctionDriver
    assert world.vehicle.route == route
    assert world.road.vehicles == [world.vehicle]
