"""The model's predictions beside what highway-env then does."""

import numpy as np
import pytest

import sim_bridge
from risk_planner import Action

L, IDLE, R, F, S = Action


def drive(scenario, seed, actions):
    """Return the scenes of an episode, for as long as nobody crashes."""
    env = sim_bridge.make_env(scenario)
    env.reset(seed=seed)
    world, scenes = env.unwrapped, [sim_bridge.observe(env)]
    for action in actions:
        if any(env.step(world.action_type.actions_indexes[action.name])[2:4]):
            break
        scenes.append(sim_bridge.observe(env))
    return scenes


@pytest.mark.parametrize(
    ("scenario", "actions", "tolerance"),
    [
        ("highway-fast", [S, L, F, R, R, F, S], 0.02),
        ("merge", [S, L, S, R, F, F], 0.5),
        ("intersection", [IDLE, S, F, IDLE, IDLE, IDLE, S, F, IDLE], 0.5),
        ("roundabout", [F, IDLE, L, IDLE, S, IDLE, F, IDLE], 1.2),
        ("racetrack", [IDLE, IDLE, L, IDLE, S, F, R, IDLE, IDLE, IDLE], 1.2),
    ],
)
def test_the_ego_executes_meta_actions_as_the_simulator_does(planner, scenario, actions, tolerance):
    env = sim_bridge.make_env(scenario)
    env.reset(seed=1)
    world = env.unwrapped
    world.config["spawn_probability"] = 0.0
    world.road.vehicles = [world.vehicle]
    forecast = planner.forecast(sim_bridge.observe(env), len(actions), actions=actions, rollouts=1)
    for action, (x, y, _, speed) in zip(actions, forecast.tracks[0, 1:, 0], strict=True):
        env.step(world.action_type.actions_indexes[action.name])
        ego = sim_bridge.observe(env).ego
        assert np.hypot(x - ego.x, y - ego.y) < tolerance
        assert abs(speed - ego.speed) < tolerance


@pytest.mark.parametrize(
    ("scenario", "action", "typical", "covered"),
    [("highway-fast", S, 0.3, 1.5), ("merge", S, 0.8, 1.5), ("intersection", S, 1.5, 2.0)],
)
def test_other_cars_go_where_the_model_says_three_seconds_ahead(
    planner, scenario, action, typical, covered
):
    model, nearest, naive = [], [], []
    for seed in range(4):
        scenes = drive(scenario, seed, [action] * 8)
        planner.reset()
        for step, scene in enumerate(scenes[:-3]):
            forecast = planner.forecast(scene, 3, actions=[action] * 3, rollouts=64)
            now, later = ({v.id: v for v in s.vehicles} for s in (scene, scenes[step + 3]))
            for column, name in enumerate(forecast.ids[:8] if step >= 2 else (), start=1):
                if name in later:
                    truth, car = np.array([later[name].x, later[name].y]), now[name]
                    samples = forecast.tracks[:, 3, column, :2]
                    model.append(np.linalg.norm(np.median(samples, axis=0) - truth))
                    nearest.append(np.linalg.norm(samples - truth, axis=1).min())
                    naive.append(np.linalg.norm([car.x + 3 * car.vx, car.y + 3 * car.vy] - truth))
    assert len(model) > 30
    assert np.median(model) < typical
    assert np.mean(model) < 0.75 * np.mean(naive)  # Constant velocity.
    assert np.percentile(nearest, 75) < covered


def test_the_belief_finds_each_drivers_hidden_target_speed(planner):
    env = sim_bridge.make_env("highway-fast")
    env.reset(seed=2)
    for _ in range(8):
        planner.observe(sim_bridge.observe(env))
        env.step(S)
    scene = sim_bridge.observe(env)
    planner.observe(scene)
    hidden = {
        v.id: car for v, car in zip(scene.vehicles, env.unwrapped.road.vehicles[1:], strict=True)
    }
    simulator = planner._simulator
    believed = np.median(simulator.root.drivers["desired_speed"][1:13], axis=1)
    truth = [hidden[name].target_speed for name in simulator.ids]
    assert np.median(np.abs(believed - truth)) < 0.3
    assert np.median([hidden[name].target_speed - hidden[name].speed for name in simulator.ids]) > 1
