"""The launch files under the real `ros2 launch`, which the ROS 2 wheels do not have."""

import json

import pytest

pytest.importorskip("launch_ros", reason="needs ROS 2's own launch_ros: source a ROS 2 install")

REPEATABLE = ("time_budget:=0", "rollout_budget:=256")


@pytest.fixture
def launch(ros_domain, start):
    return lambda name, *words: start("ros2", "launch", "risk_planner", f"{name}.launch.py", *words)


def test_a_recorded_drive_ends_the_launch_and_replays(launch, tmp_path):
    summary, bag = tmp_path / "summary.json", tmp_path / "bag"
    words = ("window:=false", f"summary:={summary}", f"record:={bag}", *REPEATABLE)
    drive = launch("roundabout", *words)
    assert drive.wait() == 0, drive.output
    assert json.loads(summary.read_text())["episodes"][0]["scenario"] == "roundabout"
    replay = launch("replay", f"bag:={bag}", "rate:=10", *REPEATABLE)
    assert replay.wait() == 0, replay.output
    assert not drive.running and not replay.running


def test_the_planner_runs_alone_in_a_namespace_until_ctrl_c(launch):
    process = launch("planner", "namespace:=car", "ego_reliability:=best-effort")
    process.wait_for("[car.planner]: active")
    process.interrupt()
    assert process.wait() == 0
    assert "Traceback" not in process.output
    assert not process.running


@pytest.mark.parametrize(
    ("word", "message"),
    [("episode:=2", "did you mean 'episodes'"), ("episodes:=0", "episodes must be")],
)
def test_a_bad_argument_fails_the_launch(launch, word, message):
    process = launch("highway", word)
    assert process.wait() == 1
    assert message in process.output
