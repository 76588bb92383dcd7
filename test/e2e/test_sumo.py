"""SUMO behind the bridge, on real DDS. Nothing here depends on how well the planner drives."""

import json
import sys

import pytest

from risk_planner import Action, Decision, Status
from risk_planner.decision import NO_LANE
from risk_planner.ros.messages.geometry import SECOND, ros_type, stamp_from_message
from risk_planner.ros.messages.trajectory import TRAJECTORY_TYPE, trajectory_to_message

pytest.importorskip("libsumo", reason="needs the sumo extra")

SHIFT = 0.5
"""How far to the left of its lane's centre the peer wants the ego [m]."""


class Peer:
    """A planner for an ego that is heading north. It sends each trajectory after its decision."""

    def __init__(self, node, executor):
        from rclpy.qos import DurabilityPolicy, QoSProfile

        self.heard, self.first, self.sends_trajectories = {}, None, True
        self._executor = executor
        publisher = node.create_publisher
        self._decisions = publisher(ros_type("risk_planner/msg/Decision"), "planner/decision", 10)
        self._trajectories = publisher(ros_type(TRAJECTORY_TYPE), "planner/trajectory", 10)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        for topic, name, qos in [
            ("road_details", "RoadDetails", latched),
            ("mission_details", "MissionDetails", latched),
            ("signals", "Signals", 10),
            ("traffic", "Traffic", 10),
        ]:
            kind = ros_type(f"risk_planner/msg/{name}")
            node.create_subscription(kind, topic, lambda m, t=topic: self.heard.update({t: m}), qos)
        node.create_subscription(ros_type("nav_msgs/msg/Odometry"), "ego/odometry", self._plan, 10)

    def _plan(self, odometry):
        self.first, self.last = self.first or odometry, odometry
        header, speed = odometry.header, odometry.twist.twist.linear.x
        x, y = self.first.pose.pose.position.x - SHIFT, odometry.pose.pose.position.y
        rows = tuple((i / 10, x, y + speed * i / 10, 1.5708, speed, 0, 0) for i in range(30))
        decision = Decision(Action.IDLE, Status.UNCERTIFIED, NO_LANE, 0.0, 0.0, trajectory=rows)
        targets = {"input_stamp": header.stamp, "target_lane": NO_LANE, "target_speed": 0.0}
        self._decisions.publish(self._decisions.msg_type(header=header, **targets))
        if self.sends_trajectories:
            stamps = 2 * (stamp_from_message(header.stamp),)
            self._trajectories.publish(trajectory_to_message(ros_type, header, decision, stamps))

    def serve(self, process, seconds):
        def stamp(odometry):
            return stamp_from_message(odometry.header.stamp) / SECOND

        while process.running:
            self._executor.spin_once(timeout_sec=0.05)
            if self.first and stamp(self.last) - stamp(self.first) >= seconds:
                process.interrupt()
                break
        return process.wait()


@pytest.fixture
def peer(peer_node):
    return Peer(*peer_node)


@pytest.fixture
def bridge(repository, ros_domain, start):
    def bridge(*assignments):
        words = [word for each in ("scenario:=sumo-signals", *assignments) for word in ("-p", each)]
        return start(sys.executable, repository / "scripts/nodes/bridge_node", "--ros-args", *words)

    return bridge


@pytest.mark.parametrize("realtime", ["false", "true"])
def test_lights_go_out_and_a_trajectory_comes_back_and_is_tracked(bridge, peer, realtime):
    process = bridge(f"realtime:={realtime}")
    assert peer.serve(process, seconds=3) == 0, process.output
    assert peer.heard["mission_details"].follows_trajectory
    lines = [line for line in peer.heard["road_details"].stop_lines if line.has_signal]
    assert {line.signal for line in lines} == {each.id for each in peer.heard["signals"].signals}
    moved = peer.first.pose.pose.position.x - peer.last.pose.pose.position.x
    assert moved == pytest.approx(SHIFT, abs=0.2)
    assert peer.last.twist.twist.linear.x > 5  # The decisions' own target is 0.


def test_a_planner_that_withholds_its_trajectories_is_told_so(bridge, peer):
    peer.sends_trajectories, process = False, bridge("planner_timeout:=1.5")
    assert peer.serve(process, seconds=60) == 1, process.output
    assert "nothing on /planner/trajectory has their header" in process.output


def test_sumos_driver_is_recorded_with_the_lights(ros_domain, start, tmp_path):
    from rosbags.rosbag2 import Reader

    summary, bag = tmp_path / "summary.json", tmp_path / "bag"
    words = ["scenario:=sumo-signals", "algorithm:=sumo", f"summary:={summary}", f"record:={bag}"]
    budget = ["time_budget:=0", "rollout_budget:=32", "window:=false", "stress:=noise"]
    process = start(sys.executable, "-m", "risk_launch", *words, *budget)
    assert process.wait() == 0, process.output
    [episode] = json.loads(summary.read_text())["episodes"]
    assert episode["arrived"]
    with Reader(bag) as reader:
        counts = {topic: info.msgcount for topic, info in reader.topics.items()}
    ticks = round(10 * episode["conduct"]["time"])
    assert min(counts["/signals"], counts["/planner/decision"]) >= ticks


def test_a_configuration_that_is_not_there_ends_the_drive(ros_domain, start):
    process = start(sys.executable, "-m", "risk_launch", "scenario:=no.sumocfg", "algorithm:=sumo")
    assert process.wait() == 2
    assert "there is no SUMO configuration at" in process.output
    assert "Traceback" not in process.output
