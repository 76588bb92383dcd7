import pytest

import sim_bridge
from risk_planner import Planner, PlannerConfig


@pytest.fixture(scope="session")
def _planner():
    return Planner(PlannerConfig(time_budget=0, rollout_budget=1000))


@pytest.fixture
def planner(_planner):
    _planner.reset()
    return _planner


@pytest.fixture(scope="session")
def first_scene():
    """Return a scenario's first scene, for its road and mission."""

    def make(scenario):
        env = sim_bridge.make_env(scenario)
        env.reset(seed=0)
        return sim_bridge.observe(env)

    return make
