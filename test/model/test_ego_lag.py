"""The lag between a command and the ego's lag_filter, which the planner is not told."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sim_bridge
from risk_planner import Action, Decision, PlannerConfig, Status
from risk_planner.estimation.estimator import Estimator
from risk_planner.highway_env.ego.lag_filter import LagFilter
from sim_bridge.highway_env.stress import Stressed

TARGETS = (30, 30, 25, 25, 30, 30, 25, 20, 20, 25)
"""One for each second [m/s]."""


def inferred_lag(lag, hertz=15, tick=1.0, time_constant=0.6, noise=0.0, seed=0):
    rng, speed = np.random.default_rng(seed), 25.0
    lag_filter = LagFilter.first(0.0, speed, speed)
    for frame in range(hertz * len(TARGETS)):
        if frame % round(tick * hertz) == 0:
            if frame:
                lag_filter = lag_filter.observed(frame / hertz, rng.normal(speed, noise))
            lag_filter = lag_filter.commanded(TARGETS[frame // hertz])
        heard = frame - round(lag * hertz)
        speed += ((TARGETS[heard // hertz] if heard >= 0 else 25) - speed) / time_constant / hertz
    return lag_filter.lag


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    lag=st.sampled_from([0.0, 0.2, 0.4, 0.6]),
    hertz=st.sampled_from([5, 15, 100]),
    tick=st.sampled_from([0.2, 1.0]),
    time_constant=st.floats(0.55, 0.8),
)
def test_a_lag_is_told_from_a_sluggish_controller(lag, hertz, tick, time_constant):
    assert inferred_lag(lag, hertz, tick, time_constant) == pytest.approx(lag)


@pytest.mark.parametrize("noise", [0.05, 0.3, 3.0])
def test_noisy_odometry_is_seldom_taken_for_a_lag(noise):
    assert sum(inferred_lag(0.0, noise=noise, seed=seed) > 0 for seed in range(30)) <= 2


@pytest.mark.parametrize("stress", ["none", "delay"])
def test_the_model_knows_where_a_late_swerve_really_ends(stress):
    """At 30 m/s, a fifth of a second is a car's length."""
    env = Stressed(sim_bridge.make_env("highway-fast"), stress)
    env.reset(seed=1000)
    world, estimator, memory = env.unwrapped, Estimator(PlannerConfig()), None
    simulator = estimator.simulator
    world.road.vehicles[:] = [world.vehicle]
    swerve = Action.LANE_LEFT if world.vehicle.lane_index[2] else Action.LANE_RIGHT
    for action in (Action.FASTER, Action.IDLE, Action.SLOWER, Action.FASTER, swerve):
        memory = estimator.load(scene := env.sense(), memory)
        memory, lane, speed = estimator.act(scene, memory, action)
        env.step(
            sim_bridge.to_env_action(env, Decision(action, Status.UNCERTIFIED, lane, speed, 0))
        )
    simulator.reset(0)
    simulator.step(swerve)
    ego = sim_bridge.observe(env).ego
    assert simulator.states()[0, 0, :2] == pytest.approx([ego.x, ego.y], abs=0.3)
