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


def test_it_stops_on_amber_if_slowing_for_its_turn_would_take_it_into_red(opened):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=200))
    episode = drive_episode(opened("sumo-signals"), Episode("", "w-mcts", 10031), planner)
    assert episode.arrived and not episode.conduct.red_lights_run
