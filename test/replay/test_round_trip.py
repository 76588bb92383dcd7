"""Drives that the real node recorded on DDS, against a deadline, and their replay."""

import contextlib
import os
import sys
import time
from pathlib import Path

import pytest
from ament_index_python import get_package_prefix

from risk_eval.bags import Bag
from risk_eval.replay.recording import Recording
from risk_planner.ros.messages.geometry import ros_type

LAUNCH = (sys.executable, "-m", "risk_launch")
DRIVE = (*LAUNCH, "scenario:=roundabout", "window:=false", "time_budget:=0.03")


def recorded_ticks(path):
    with Bag(path) as bag:
        return list(Recording(bag, {}).ticks())


def assert_all_identical(result):
    assert result["comparison"]["first"] == []
    assert result["comparison"]["identical"] == result["decisions"]
    assert len({tick["rollouts"] for tick in result["ticks"]} - {0}) > 1  # The deadline bound them.


@pytest.fixture(scope="module")
def lockstep_bag(module_ros_domain, module_start, tmp_path_factory):
    bag = tmp_path_factory.mktemp("lockstep") / "bag"
    process = module_start(*DRIVE, "episodes:=2", "threads:=2", f"record:={bag}")
    assert process.wait() == 0, process.output
    return bag


@pytest.fixture
def observer(ros_domain):
    """A node that hears the planner's decisions, and `until(condition)`, which spins it."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    context = rclpy.Context()
    context.init()
    node, heard = rclpy.create_node("observer", context=context), []
    decision = ros_type("risk_planner/msg/Decision")
    node.create_subscription(decision, "/planner/decision", heard.append, 1000)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def until(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            executor.spin_once(timeout_sec=0.1)

    yield node, heard, until
    executor.shutdown()
    node.destroy_node()
    context.shutdown()


def test_a_lockstep_drive_replays_identically_with_no_flags(lockstep_bag, replay):
    result = replay(lockstep_bag, rollouts=None)
    assert_all_identical(result)
    assert result["fallbacks"] == 0
    assert result["warnings"] == []
    with Bag(lockstep_bag) as bag:
        assert {"/road", "/mission"} <= {topic.name for topic in bag.counts if topic.latched}


def test_exact_replay_fails_under_other_settings(lockstep_bag, replay):
    result = replay(lockstep_bag, "--exact", "--set", "horizon=5", rollouts=None, code=1)
    assert result["comparison"]["different"] > 0


def test_a_real_time_drive_that_is_retuned_and_killed_replays_identically(
    observer, start, tmp_path, replay
):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    node, heard, until = observer
    process = start(*DRIVE, "realtime:=true", "episodes:=30", f"record:={tmp_path / 'bag'}")
    until(lambda: sum(decision.rollouts > 0 for decision in heard) >= 15 or not process.running)
    assert process.running, process.output

    client = node.create_client(SetParameters, "/planner/set_parameters")
    until(client.service_is_ready)
    change = Parameter("tau_headway", value=0.25).to_parameter_msg()
    client.call_async(SetParameters.Request(parameters=[change]))
    until(lambda: sum(0.25 in decision.thresholds for decision in heard) >= 15)
    process.kill()

    result = replay(tmp_path / "bag", "--exact", rollouts=None)
    assert_all_identical(result)
    assert result["decisions"] >= len(heard) - 1  # The last may have gone out just before the kill.
    assert len({tick["threshold_headway"] for tick in result["ticks"]} - {None}) == 2
    assert "no metadata.yaml" in result["warnings"][0]


def test_the_player_gives_the_live_node_the_recorded_scenes(
    lockstep_bag, ros_domain, start, tmp_path
):
    settings = ("trigger:=input", "time_budget:=0", "rollout_budget:=64", "rate:=10")
    again = tmp_path / "again"
    process = start(*LAUNCH, f"bag:={lockstep_bag}", f"record:={again}", *settings)
    assert process.wait() == 0, process.output
    scenes = [tick.snapshot.scene for tick in recorded_ticks(lockstep_bag)]
    assert [tick.snapshot.scene for tick in recorded_ticks(again)] == scenes
    assert f"{len(scenes)} decisions, 0 fallbacks" in process.output


def test_the_live_node_runs_on_the_bags_time(observer, start, tmp_path, record_drive):
    _, heard, until = observer
    bag = record_drive(tmp_path / "bag", range(20))
    process = start(*LAUNCH, f"bag:={bag}", "loop:=true", "time_budget:=0.01")
    until(lambda: any("jumped back" in each.reason for each in heard) or not process.running)
    process.interrupt()
    process.wait()
    assert "Traceback" not in process.output
    planned = [each for each in heard if each.status != each.FALLBACK]
    assert {each.header.stamp.sec for each in planned} & {1_700_000_000, 1_700_000_001}


@pytest.mark.parametrize("stage", ["opening", "waiting"])
def test_ctrl_c_stops_the_player_before_it_plays(ros_domain, start, tmp_path, record_drive, stage):
    if stage == "opening":
        os.mkfifo(bag := tmp_path / "slow.mcap")
    else:
        bag = record_drive(tmp_path / "bag", range(3))
    player = Path(get_package_prefix("risk_planner"), "lib/risk_planner/bag_player")
    process = start(player, "--ros-args", "-p", f"bag:={bag}")
    with contextlib.ExitStack() as stack:
        if stage == "opening":  # This returns once the player reads the pipe, which stays empty.
            stack.enter_context(bag.open("wb"))
        else:
            process.wait_for("waiting for the planner")
        process.interrupt()
        assert process.wait() == 0, process.output
    assert process.output.endswith("stopped before the end\n")


def test_the_player_refuses_a_bag_that_it_cannot_play(ros_domain, start, tmp_path, record_drive):
    process = start(*LAUNCH, f"bag:={record_drive(tmp_path / 'bag', steps=())}")
    assert process.wait() != 0
    assert "It is missing" in process.output
    assert "Traceback" not in process.output
