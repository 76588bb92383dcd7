"""The launch definitions, against the nodes that they start."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk_launch import jobs
from risk_launch.job import ArgumentError, Node, parse
from risk_planner.ros.parameter_file import PARAMETERS, ROS_PARAMETERS, read_assignment
from sim_bridge import SCENARIOS
from sim_bridge.ros.settings import BridgeSettings
from sim_bridge.scenarios import SUMO_SCENARIOS
from sim_bridge.simulator import REFERENCES
from sim_bridge.stress import STRESSES


def started(job, *words):
    return {node.executable: node for node in job.nodes(parse(words))}


def test_every_scenario_has_its_launch_file(repository):
    for scenario in SCENARIOS:
        path = repository / "launch" / f"{scenario.replace('-', '_')}.launch.py"
        assert f'jobs.drive("{scenario}")' in path.read_text()
    assert 'jobs.drive("sumo-town")' in (repository / "launch/sumo.launch.py").read_text()


@pytest.mark.parametrize("job", [jobs.drive(), jobs.planner(), jobs.replay()])
def test_every_argument_reaches_a_node_that_knows_it(job):
    player = pytest.importorskip("risk_eval.player", reason="needs rclpy")
    known = {
        "planner_node": {*PARAMETERS, *ROS_PARAMETERS},
        "bridge_node": set(BridgeSettings.parameters()),
        "bag_player": set(player.PlayerSettings.parameters()),
    }
    nodes = job.nodes({name: f"<{name}>" for name in job.arguments})
    assert all(set(node.parameters) <= known[node.executable] for node in nodes)
    assert all(f"<{name}>" in repr(nodes) for name in job.arguments)


def test_the_help_names_every_choice():
    arguments = {**jobs.drive().arguments, **jobs.planner().arguments}
    specs = {**PARAMETERS, **BridgeSettings.parameters()}
    for name in arguments.keys() & specs.keys():
        assert all(choice in arguments[name].description for choice in specs[name].choices)
    assert all(stress in arguments["stress"].description for stress in STRESSES)
    for scenario in SCENARIOS + SUMO_SCENARIOS:
        assert scenario.removesuffix("-dense") in arguments["scenario"].description
    assert jobs.REFERENCES == REFERENCES


def test_an_argument_that_is_not_given_leaves_the_parameter_file_in_force():
    planner = started(jobs.drive(), "params_file:=/mine.yaml", "threads:=2")["planner_node"]
    assert " ".join(planner.ros_arguments()) == (
        "--params-file /mine.yaml -p threads:=2 -p use_sim_time:=true -p trigger:=input"
    )


def test_a_reference_starts_the_planner_only_to_record():
    assert list(started(jobs.drive(), "algorithm:=IDM")) == ["bridge_node"]
    nodes = started(jobs.drive(), "algorithm:=idm", "record:=bag")
    assert nodes["bridge_node"].parameters["shadow"] == "true"
    assert not nodes["planner_node"].parameters["algorithm"]


@given(st.text("aé1 :=#'\"\\[{,-.~", min_size=1))
def test_any_path_reaches_the_planner_as_it_was_typed(name):
    path = f"/{name}/bag"
    _, assignment = Node("planner_node", {"record": path}).ros_arguments()
    assert read_assignment(assignment, "/planner") == {"record": path}


@pytest.mark.parametrize(
    ("job", "word", "message"),
    [
        (jobs.drive(), "episode:=3", "did you mean 'episodes'"),
        (jobs.drive(), "seed=3", "expected name:=value"),
        (jobs.replay(), "rate:=2", "bag:= is required"),
    ],
)
def test_a_bad_argument_is_named(job, word, message):
    with pytest.raises(ArgumentError, match=message):
        started(job, word)
