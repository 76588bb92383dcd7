"""How long after its odometry each Autoware trajectory comes, in a drive on DDS.

    scripts/with-env python benchmarks/autoware_latency.py MAP [name:=value ...]

MAP is autoware_intersection.osm, the intersection map of autoware_core's autoware_test_utils. Any
other arguments are those of autoware.launch.py. Source Autoware's message packages first. It fails
if the car does not arrive, a trajectory breaks a limit of the validator, or the 99th percentile is
over 100 ms.
"""

from __future__ import annotations

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "test" / "stacks"), str(ROOT / "launch")]
LIMIT = 100.0
"""[ms]"""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=Path)
    parser.add_argument("launch_arguments", nargs="*", metavar="name:=value")
    parser.add_argument("--domain", default="59", help="a ROS domain that nothing else uses")
    options = parser.parse_args()
    os.environ.update(ROS_DOMAIN_ID=options.domain, ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")

    import autoware_drive as aw
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    from risk_launch.job import parse
    from risk_planner.ros.inputs.stream import Envelope
    from risk_planner.ros.messages.decisions import ANSWER_TYPES
    from risk_planner.ros.messages.geometry import ros_type, stamp_from_message
    from risk_planner.ros.outputs.autoware_commands import OUTPUT_TYPES

    drive, decisions, trajectories = aw.Drive(options.map), [], []
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C reaches the node too, which ends itself.
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node, executor = rclpy.create_node("vehicle"), SingleThreadedExecutor()
    executor.add_node(node)
    node.create_subscription(
        ros_type(ANSWER_TYPES["decision"]), "/planner/decision", decisions.append, 100
    )
    node.create_subscription(
        ros_type(OUTPUT_TYPES["trajectory"]),
        aw.TOPICS["trajectory"],
        lambda data: trajectories.append((Envelope.open(data).stamp, time.time_ns())),
        100,
        raw=True,
    )
    with tempfile.TemporaryDirectory() as folder:
        arguments = aw.node_arguments(options.map, Path(folder), **parse(options.launch_arguments))
        with subprocess.Popen(aw.node_command(arguments)) as planner:
            try:
                while not decisions:
                    if planner.poll() is not None:
                        return 1
                    executor.spin_once(timeout_sec=0.1)
                aw.run_on_dds(drive, node, executor)
            finally:
                planner.send_signal(signal.SIGINT)
    rclpy.shutdown()

    # A decision is stamped when its tick begins, and its trajectory before the next one does.
    ticks = [stamp_from_message(decision.header.stamp) for decision in decisions]
    ages = []
    for stamped, heard in trajectories:
        decision = decisions[np.searchsorted(ticks, stamped) - 1]
        if decision.status != decision.FALLBACK and stamped < ticks[-1]:
            odometry = stamp_from_message(decision.ego_stamp)
            ages.append(((stamped - odometry) / 1e6, (heard - odometry) / 1e6))
    figures = np.percentile(ages, (50, 99, 100), axis=0).T
    for name, (median, high, most) in zip(("stamped", "received"), figures, strict=True):
        print(f"{name} after its odometry: median {median:.0f}, 99% {high:.0f}, most {most:.0f} ms")
    certified = sum(decision.status == decision.CERTIFIED for decision in decisions)
    print(f"{len(ages)} trajectories; {certified} of {len(decisions)} decisions certified")
    print(f"arrived: {drive.has_arrived}, {drive.miss[0]:+.2f} m past the goal")
    print(f"{drive.gap_at_red:.2f} m before the red light, {drive.clearance:.2f} m from the car")
    print("worst:", ", ".join(f"{name} {most:.2f}" for name, most in drive.worst.items()))
    return int(not drive.has_arrived or bool(drive.violations) or figures[0, 1] > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
