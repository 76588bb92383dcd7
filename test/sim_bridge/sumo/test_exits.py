"""Getting over to a motorway exit among SUMO's drivers."""

import pytest

from risk_planner import Planner, PlannerConfig
from sim_bridge import drive_episode
from sim_bridge.episode import Episode

pytest.importorskip("libsumo", reason="needs the sumo extra")


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-exit", 10543, id="a car keeps level with it at any speed"),
        pytest.param("sumo-exit-dense", 10505, id="one does so while its own lane is full"),
        pytest.param("sumo-exit-dense", 10544, id="the lane that it needs is slower"),
    ],
)
def test_it_makes_its_exit(opened, scenario, seed):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=200))
    episode = drive_episode(opened(scenario), Episode("", "w-mcts", seed), planner)
    assert episode.arrived and not episode.conduct.motorway_stops
