"""The planner turning left across oncoming traffic."""

from contextlib import closing

import pytest

from risk_planner import Planner, PlannerConfig
from sim_bridge import Options, drive_episode, open_simulator
from sim_bridge.episode import Episode

pytest.importorskip("libsumo", reason="needs the sumo extra")


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-crossroads", 15, id="a lorry goes by its nose"),
        pytest.param("sumo-crossroads-dense", 9, id="a gap shrinks as it sets off"),
        pytest.param("sumo-signals", 10439, id="the next stream sets off before it has cleared"),
        pytest.param("sumo-signals", 41, id="a driver with priority only just sets off"),
        pytest.param("sumo-signals-dense", 104, id="an oncoming car is still far off"),
    ],
)
def test_it_needs_no_emergency_stop(planner_drives, scenario, seed):
    episode = planner_drives(scenario, seed)
    assert episode.arrived and not episode.conduct.braked_hard


def test_it_needs_none_if_the_episode_starts_just_before_a_red_light():
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=200))
    with closing(open_simulator("sumo-town-dense", options=Options(time_limit=20))) as world:
        conduct = drive_episode(world, Episode("sumo-town-dense", "w-mcts", 10437), planner).conduct
    assert conduct.distance > 30 and not (conduct.braked_hard or conduct.red_lights_run)


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-signals", 10031, id="it has to slow for a turn"),
        pytest.param("sumo-town", 10133, id="it is only just far enough off"),
        pytest.param("sumo-town-dense", 10418, id="it is amber when the episode starts"),
    ],
)
def test_it_stops_on_amber_if_it_would_reach_the_line_at_red(planner_drives, scenario, seed):
    episode = planner_drives(scenario, seed)
    assert episode.arrived and not episode.conduct.red_lights_run


def test_the_default_policy_holds_to_a_stop_that_it_began_while_speeding_up(planner_drives):
    episode = planner_drives("sumo-town-dense", 22, algorithm="rollout-policy")
    assert episode.arrived and not episode.conduct.red_lights_run


@pytest.mark.parametrize(
    ("scenario", "seed"),
    [
        pytest.param("sumo-crossroads-dense", 112, id="it timed its start behind a passing car"),
        pytest.param("sumo-crossroads-dense", 10114, id="a car with priority stops for it"),
        pytest.param(
            "sumo-town-dense",
            25,
            id="a person walks up to its side",
            marks=pytest.mark.xfail(
                reason="its side cuts in towards the person, and each waits for the other",
                raises=AssertionError,
                strict=True,
            ),
        ),
    ],
)
def test_it_ends_in_no_deadlock(planner_drives, scenario, seed):
    episode = planner_drives(scenario, seed, rollouts=100)
    assert episode.arrived and episode.conduct.forced_braking <= 4.5


def test_it_clears_a_junction_rather_than_stop_dead_before_a_distant_car(planner_drives):
    episode = planner_drives("sumo-town-dense", 240, rollouts=100)
    assert episode.arrived and not episode.conduct.braked_hard


def test_it_comes_up_slowly_to_a_car_with_priority_that_has_long_stood(planner_drives):
    assert planner_drives("sumo-crossroads-dense", 402).arrived


def test_it_waits_for_people_with_its_nose_out_of_the_oncoming_lane(planner_drives):
    episode = planner_drives("sumo-town-dense", 10625, rollouts=400)
    assert not (episode.crashed or episode.conduct.struck)


def test_it_does_not_dither_between_lanes(planner_drives):
    episode = planner_drives("sumo-town-dense", 10127)
    assert episode.conduct.lane_changes <= 3
