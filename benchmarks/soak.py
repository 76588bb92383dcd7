"""Soak the planner node on real DDS: 10 Hz ticks on 50 Hz odometry and 100 objects.

Reports the share of periods that had a decision, the latency from observation to decision, and the
node's memory. Exits with 1 if under 99.9% of ticks were on time, or if memory grew.
"""

from __future__ import annotations

import argparse
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from risk_planner import Ego, Status, Vehicle
from risk_planner.core.files import write_json
from risk_planner.ros.messages.geometry import SECOND, make_header, ros_type, stamp_from_message
from risk_planner.ros.messages.observations import ego_to_message, traffic_to_message

PERIOD = 0.1
EGO_PERIOD = 0.02
TRAFFIC_PERIOD = 0.097
"""Not quite the tick's, so that latency is measured at every phase between the two."""
LANES, LANE_WIDTH, SPAN = 4, 3.5, 1500.0
WARM_UP = 300.0
"""The longest wait for the first plan [s]."""
ON_TIME, MOST_GROWTH = 0.999, 0.01


class World(Node):
    """An ego that follows its decisions, among cars that leave view and return as new ones."""

    def __init__(self, objects: int) -> None:
        super().__init__("world", namespace=f"soak{os.getpid()}")
        self.ticks: list[tuple[float, ...]] = []
        """Of each decision: tick, arrival, ego and traffic stamps, planning time and status."""
        self._ego = Ego(SPAN, 0.0, 0.0, 20.0)
        self._target = 0, 20.0
        self._start = self._time = time.time_ns()
        rng = random.Random(1000)
        self._places = [(i + rng.uniform(0.3, 0.7)) * SPAN / objects for i in range(objects)]
        self._odometry = self.create_publisher(ros_type("nav_msgs/msg/Odometry"), "ego/odometry", 1)
        self._traffic = self.create_publisher(ros_type("risk_planner/msg/Traffic"), "traffic", 1)
        decision = ros_type("risk_planner/msg/Decision")
        self.create_subscription(decision, "planner/decision", self._on_decision, 100)
        self.create_timer(EGO_PERIOD, self._publish_ego)
        self.create_timer(TRAFFIC_PERIOD, self._publish_traffic)

    def _on_decision(self, decision: Any) -> None:
        arrival = time.time_ns()
        if decision.status != Status.FALLBACK:
            self._target = decision.target_lane, decision.target_speed
        elif not self.ticks:
            return
        tick, ego, traffic = map(
            stamp_from_message, (decision.header.stamp, decision.ego_stamp, decision.traffic_stamp)
        )
        times = [(stamp - self._start) / SECOND for stamp in (tick, arrival, ego, traffic)]
        self.ticks.append((*times, decision.planning_time, decision.status))

    def _publish_ego(self) -> None:
        now, ego, (lane, speed) = time.time_ns(), self._ego, self._target
        step, self._time = min((now - self._time) / SECOND, 0.5), now
        sideways = float(np.clip((lane * LANE_WIDTH - ego.y) / 0.6, -1.5, 1.5))
        acceleration = float(np.clip((speed - ego.speed) / 0.6, -7.0, 2.0))
        self._ego = Ego(
            ego.x + ego.speed * step,
            ego.y + sideways * step,
            float(np.arctan2(sideways, max(ego.speed, 1.0))),
            ego.speed + acceleration * step,
        )
        header = make_header(ros_type, now)
        self._odometry.publish(ego_to_message(ros_type, header, self._ego))

    def _publish_traffic(self) -> None:
        now, vehicles = time.time_ns(), []
        rear = self._ego.x - SPAN / 2
        for i, place in enumerate(self._places):
            lane = i % LANES
            speed = 18.0 + 2 * lane
            lap, ahead = divmod(place + speed * (now - self._start) / SECOND - rear, SPAN)
            track = i + len(self._places) * (int(lap) % 1000)
            vehicles.append(Vehicle(track, rear + ahead, lane * LANE_WIDTH, 0.0, speed, 0.0))
        header = make_header(ros_type, now)
        self._traffic.publish(traffic_to_message(ros_type, header, vehicles))


def memory(pid: int, key: str) -> float:
    """[MB]"""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key)) * 1024 / 1e6


def soak(world: World, planner: subprocess.Popen[bytes], seconds: float) -> list[float]:
    """Run for `seconds` after the first plan, and return the resident memory each second."""
    executor = SingleThreadedExecutor()
    executor.add_node(world)
    resident: list[float] = []
    due = time.monotonic() + WARM_UP
    while len(resident) < seconds:
        executor.spin_once(timeout_sec=0.1)
        if planner.poll() is not None or (not world.ticks and time.monotonic() > due):
            sys.exit("the planner stopped, or never began to plan")
        if world.ticks and (not resident or time.monotonic() >= due):
            resident.append(memory(planner.pid, "VmRSS"))
            due = time.monotonic() + 1.0
    return resident


def summarise(ticks: list[tuple[float, ...]], resident: list[float]) -> dict[str, Any]:
    tick, arrival, ego, traffic, planning, status = np.array(ticks).T
    # Ticks start on a grid, or late. The early ones show where the grid lies.
    lateness = (tick - tick[0] + PERIOD / 2) % PERIOD - PERIOD / 2
    periods = np.floor((arrival - tick[0] - np.percentile(lateness, 5)) / PERIOD)
    tenths = [float(np.median(part)) for part in np.array_split(resident, 10)]

    def spread(times: Any) -> dict[str, float]:
        figures = np.percentile(1e3 * times, (50, 99, 100)).round(1).tolist()
        return dict(zip(("median", "p99", "max"), figures, strict=True))

    return {
        "periods": int(np.ptp(periods)) + 1,
        "on_time_share": len(set(periods)) / (float(np.ptp(periods)) + 1),
        "fallbacks": int(np.sum(status == Status.FALLBACK)),
        "certified_share": round(float(np.mean(status == Status.CERTIFIED)), 3),
        "planning_ms": spread(planning),
        "tick_to_decision_ms": spread(arrival - tick),
        "ego_to_decision_ms": spread(arrival - ego),
        "traffic_to_decision_ms": spread(arrival - traffic),
        "memory_mb_by_tenth": [round(size, 1) for size in tenths],
        "memory_growth": round(tenths[-1] / tenths[1] - 1, 4),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600.0, help="at least 10 (default 600)")
    parser.add_argument("--objects", type=int, default=100)
    parser.add_argument("--json", type=Path, help="also write the figures here")
    parser.add_argument("settings", nargs="*", metavar="NAME:=VALUE", help="for the node")
    options = parser.parse_args()
    if options.seconds < 10:
        parser.error("--seconds must be at least 10")

    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C reaches the node too, which ends itself.
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    world = World(options.objects)
    command = [sys.executable, "-m", "risk_planner.ros.node", "--ros-args"]
    command += ["-r", f"__ns:={world.get_namespace()}"]
    for setting in (f"straight_lanes:={LANES}", "straight_length:=1e5", *options.settings):
        command += ["-p", setting]
    with subprocess.Popen(command) as planner:
        try:
            resident = soak(world, planner, options.seconds)
            peak = round(memory(planner.pid, "VmHWM"), 1)
        finally:
            planner.send_signal(signal.SIGINT)
            rclpy.try_shutdown()

    figures = {**summarise(world.ticks, resident), "memory_mb_peak": peak}
    for name, figure in figures.items():
        print(f"{name:24}{figure}")
    if options.json:
        write_json(options.json, figures)
    return int(figures["on_time_share"] < ON_TIME or figures["memory_growth"] > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
