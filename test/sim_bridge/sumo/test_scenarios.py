"""The built-in scenarios and a user's own, with no planner."""

import json
import math
import sys
from pathlib import Path

import pytest

from risk_planner import Kind, Light
from risk_planner.scene import find_fault
from sim_bridge import drive_episode, open_simulator
from sim_bridge.episode import Episode
from sim_bridge.scenarios import SUMO_SCENARIOS
from sim_bridge.simulator import SimulatorError

libsumo = pytest.importorskip("libsumo", reason="needs the sumo extra")

from sim_bridge.sumo.observation import SENSOR_RANGE  # noqa: E402

FLOW = '<flow id="f" from="east-in" to="west-out" period="6"/>'


def start(simulator, seed=0, algorithm="sumo"):
    simulator.reset(Episode("", algorithm, seed))
    return simulator.sense()


@pytest.mark.parametrize("scenario", SUMO_SCENARIOS)
def test_sumos_driver_arrives_by_the_rules(opened, scenario):
    episode = drive_episode(opened(scenario), Episode(scenario, "sumo", 1))
    conduct = episode.conduct
    assert episode.arrived and not episode.crashed
    assert not (conduct.red_lights_run or conduct.braked_hard or conduct.motorway_stops)
    assert episode.steps == math.ceil(conduct.time) == len(episode.rewards)
    assert Episode.from_dict(json.loads(json.dumps(episode.as_dict()))) == episode


def test_the_exit_is_three_lane_changes_away_for_idm_too(opened):
    episode = drive_episode(opened("sumo-exit"), Episode("", "idm", 0))
    assert (episode.arrived, episode.conduct.lane_changes) == (True, 3)


def test_the_seed_alone_decides_the_start_whoever_drives(opened):
    simulator = opened("sumo-merge-dense", "all")
    first = start(simulator, 3)
    assert start(simulator, 4) != first
    assert start(simulator, 3, "w-mcts") == first


def test_the_crossroads_takes_both_left_turns(opened):
    headings = [start(opened("sumo-crossroads"), seed).ego.heading for seed in (0, 1)]
    assert headings == pytest.approx([math.pi / 2, 0])


def test_the_town_shows_people_cyclists_and_lights_but_only_within_range(opened):
    simulator, scenes = opened("sumo-town-dense"), []
    start(simulator, 11)
    while not simulator.step():
        scenes.append(simulator.sense())
    assert not any(map(find_fault, scenes))
    seen = [(scene.ego, other) for scene in scenes for other in scene.vehicles]
    assert any(other.kind == Kind.PEDESTRIAN for _, other in seen)
    assert any(other.kind == Kind.RIDER for _, other in seen)
    assert max(math.dist((e.x, e.y), (o.x, o.y)) - o.length for e, o in seen) < SENSOR_RANGE
    lights = {signal.light for scene in scenes for signal in scene.signals}
    assert lights == {Light.RED, Light.AMBER, Light.GREEN}


def test_objects_move_as_their_velocity_says(opened):
    simulator = opened("sumo-motorway-dense")
    before = {other.id: other for other in start(simulator).vehicles}
    simulator.step()
    for now in simulator.sense().vehicles:
        was = before.get(now.id)
        assert (
            not was or math.dist((was.x + now.vx / 10, was.y + now.vy / 10), (now.x, now.y)) < 0.1
        )


def test_stress_brings_more_and_bolder_drivers(opened):
    def headways(stress):
        start(opened("sumo-signals", stress))
        return [libsumo.vehicle.getTau(name) for name in libsumo.vehicle.getIDList()]

    assert len(headways("dense")) > len(headways("none"))
    assert (set(headways("none")), set(headways("aggressive"))) == ({1.0}, {0.5, 1.0})


def test_a_delayed_scene_is_old_but_stamped_as_new(opened):
    def scenes(stress):
        start(simulator := opened("sumo-merge", stress))
        return [simulator.step() or simulator.sense() for _ in range(5)]

    true, late = scenes("none"), scenes("delay")
    assert (late[4].time, late[4].ego) == (true[4].time, true[2].ego)


@pytest.mark.parametrize("settings", ["", '<lateral-resolution value="0.8"/><end value="5"/>'])
def test_a_users_configuration_is_driven_on_a_random_trip(opened, users_scenario, settings):
    simulator = opened(users_scenario(routes=FLOW, settings=settings))
    assert drive_episode(simulator, Episode("", "sumo", 0)).arrived


@pytest.mark.parametrize(
    "name",
    ["a/TOWN.SUMOCFG", "Berlin, Mitte/town.sumocfg", "100% a%20b/town.sumocfg", "a/b,c.sumocfg"],
)
def test_a_users_configuration_may_have_any_name(opened, users_scenario, tmp_path, name):
    text = Path(users_scenario(routes='<route id="ego" edges="north-in east-out"/>')).read_text()
    (path := tmp_path / name).parent.mkdir()
    (tmp_path / "my.rou.xml").rename(path.with_name("my.rou.xml"))
    path.write_text(text.replace("my.net", "../my.net"))
    assert drive_episode(opened(str(path)), Episode("", "sumo", 0)).arrived


def test_rules_that_the_planner_is_not_told_of_are_named(opened, users_scenario, tmp_path, caplog):
    (tmp_path / "my.add.xml").write_text(
        '<additional><variableSpeedSign id="works" lanes="north-in_0">'
        '<step time="0" speed="5"/></variableSpeedSign></additional>'
    )
    (tmp_path / "my.edg.xml").write_text(
        '<edges><edge id="south-in"><stopOffset value="5"/></edge></edges>'
    )
    settings = '<additional-files value="my.add.xml"/>'
    opened(users_scenario(netconvert=["-e", "my.edg.xml"], settings=settings))
    assert [message.split(": ")[1] for message in caplog.messages] == [
        "edge south-in",
        "variable speed sign works",
    ]


def test_a_users_route_named_ego_is_the_trip(opened, users_scenario):
    late = '<trip id="late" depart="900" from="north-in" to="east-out"/>'
    simulator = opened(users_scenario(routes=f'{late}<route id="ego" edges="north-in east-out"/>'))
    assert drive_episode(simulator, Episode("", "sumo", 0)).arrived
    assert simulator.sense().ego.x > 100


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"netconvert": ["--no-internal-links"]}, "no internal lanes.*Rebuild it: netconvert"),
        ({"routes": '<route id="r" edges="nowhere"/>'}, "The edge 'nowhere'"),
        ({"routes": "<vehicle"}, "my.rou.xml"),
        ({"routes": '<route id="ego" edges="north-in east-in"/>'}, "cannot lawfully drive"),
        ({"settings": '<no-such-option value="1"/>'}, "SUMO cannot run"),
    ],
)
def test_a_bad_configuration_is_explained(opened, users_scenario, fault, message):
    with pytest.raises(SimulatorError, match=message):
        start(opened(users_scenario(**fault)))


def test_a_missing_configuration_or_network_is_named(users_scenario, tmp_path):
    with pytest.raises(SimulatorError, match=r"no SUMO configuration at .*none\.sumocfg"):
        open_simulator("none.sumocfg")
    path = users_scenario()
    (tmp_path / "my.net.xml.gz").unlink()
    with pytest.raises(SimulatorError, match=r"my\.net\.xml\.gz"):
        open_simulator(path)


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.delitem(sys.modules, "sim_bridge.sumo.simulator", raising=False)
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(SimulatorError, match=r'pip install ".\[sumo\]"'):
        open_simulator("sumo-town")


def test_a_second_episode_in_one_process_ends_the_first_with_a_message(opened):
    first, second = opened("sumo-crossroads"), opened("sumo-roundabout")
    start(first)
    start(second)
    with pytest.raises(SimulatorError, match="one simulation"):
        first.step()


def test_a_network_is_built_once_and_a_cache_that_cannot_be_written_does_no_harm(
    monkeypatch, tmp_path
):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    open_simulator("sumo-crossroads").close()
    [net] = tmp_path.rglob("*.net.xml")
    built = net.stat().st_mtime_ns
    open_simulator("sumo-crossroads-dense").close()
    assert net.stat().st_mtime_ns == built
    monkeypatch.setenv("XDG_CACHE_HOME", str(net))
    open_simulator("sumo-crossroads").close()
