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
        pytest.param("sumo-signals", 10439, id="the next stream sets off before it has cleared"),
        pytest.param("sumo-town-dense", 10437, id="the episode starts just before a red light"),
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
        pytest.param("sumo-town-dense", 10418, id="it is amber when the episode starts"),
    ],
)
def test_it_stops_on_amber_if_it_would_reach_the_line_at_red(opened, scenario, seed):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=200))
    episode = drive_episode(opened(scenario), Episode("", "w-mcts", seed), planner)
    assert episode.arrived and not episode.conduct.red_lights_run


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-crossroads-dense", 112, id="it timed its start behind a passing car"),
        pytest.param("sumo-crossroads-dense", 10114, id="a car with priority stops for it"),
        pytest.param("sumo-town-dense", 25, id="a person walks up to its side"),
    ],
)
def test_it_ends_in_no_deadlock(opened, scenario, seed):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=100))
    episode = drive_episode(opened(scenario), Episode("", "w-mcts", seed), planner)
    assert episode.arrived and episode.conduct.forced_braking <= 4.5


def test_it_does_not_dither_between_lanes(opened):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=200))
    episode = drive_episode(opened("sumo-town-dense"), Episode("", "w-mcts", 10127), planner)
    assert episode.conduct.lane_changes <= 3
