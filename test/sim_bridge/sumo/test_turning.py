"""The planner turning left across oncoming traffic."""

import pytest

from risk_planner import Planner, PlannerConfig
from sim_bridge import drive_episode
from sim_bridge.episode import Episode

pytest.importorskip("libsumo", reason="needs the sumo extra")


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-crossroads", 15, id="a lorry goes by its nose"),
        pytest.param("sumo-crossroads-dense", 9, id="a gap shrinks as it sets off"),
    ],
)
def test_it_needs_no_emergency_stop(opened, scenario, seed):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=200))
    episode = drive_episode(opened(scenario), Episode(scenario, "w-mcts", seed), planner)
    assert episode.arrived and not episode.conduct.braked_hard


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-signals", 10031, id="it has to slow for a turn"),
        pytest.param("sumo-town", 10133, id="it is only just far enough off"),
    ],
)
def test_it_stops_on_amber_if_it_would_reach_the_line_at_red(opened, scenario, seed):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=200))
    episode = drive_episode(opened(scenario), Episode("", "w-mcts", seed), planner)
    assert episode.arrived and not episode.conduct.red_lights_run
