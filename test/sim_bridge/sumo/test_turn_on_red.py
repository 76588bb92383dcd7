"""SUMO's light state s, which says to stop and then go."""

import re

import pytest

from risk_planner import Light

pytest.importorskip("libsumo", reason="needs the sumo extra")

from sim_bridge.episode import Episode


@pytest.fixture
def turn_on_red(users_scenario, tmp_path):
    """A right turn at lights that always show s."""
    path = users_scenario(
        "traffic_light",
        routes='<route id="ego" edges="south-in east-out"/>',
        settings='<additional-files value="lights.xml"/>',
    )
    links = len(re.findall("linkIndex", (tmp_path / "net.xml").read_text()))
    phases = f'<phase duration="999" state="{"s" * links}"/>'
    (tmp_path / "lights.xml").write_text(
        f'<additional><tlLogic id="middle" type="static" programID="s">{phases}</tlLogic>'
        "</additional>"
    )
    return path


def test_the_planner_stops_and_then_turns(planner_drives, turn_on_red):
    episode = planner_drives(turn_on_red, 0, rollouts=64)
    assert episode.arrived and not episode.conduct.red_lights_run
    assert min(episode.speeds) < 1


def test_the_light_is_red_until_the_ego_has_stopped_at_it(opened, turn_on_red):
    simulator, scenes = opened(turn_on_red), []
    simulator.reset(episode := Episode("", "sumo", 0))
    while not simulator.step():
        scenes.append(simulator.sense())
    green = [scene for scene in scenes if Light.GREEN in {signal.light for signal in scene.signals}]
    assert green[0].ego.speed < 0.1 < green[-1].ego.speed
    assert episode.arrived and not episode.conduct.red_lights_run
