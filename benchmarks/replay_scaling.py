"""Does replay stream? Time and peak memory on a bag, on one ten times as long, and with a camera.

Each replay is a process of its own and writes all three outputs. A two-message bag measures the
start-up, which would otherwise flatter the ratio of times.
"""

from __future__ import annotations

import argparse
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from risk_planner import Ego, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros.messages.geometry import SECOND, make_header
from risk_planner.ros.messages.observations import ego_to_message, traffic_to_message
from risk_planner.ros.messages.road import road_to_message
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.outputs.recorder import Recorder

CARS = 30
IMAGE_BYTES = 640 * 480 * 3
MAX_TIME_RATIO = 11.0
MAX_MEMORY_RATIO = 1.1


class Cost(NamedTuple):
    seconds: float
    """Of CPU time, which other load distorts less than it does wall-clock time."""
    megabytes: float


def write_drive(folder: Path, seconds: float, camera: bool) -> None:
    """Write 50 Hz odometry and 10 Hz traffic, which surges and ebbs around the ego."""
    types = known_types().types.__getitem__
    image = build("sensor_msgs/msg/Image", data=np.zeros(IMAGE_BYTES))
    road = straight_road(lanes=3, length=100_000.0)
    with Recorder(folder) as recorder:
        message = road_to_message(types, make_header(types, 0), road)
        recorder.write("/road", message, 0, latched=True)
        for step in range(max(round(seconds * 50), 1)):
            stamp, t = step * SECOND // 50, step / 50
            header, ego = make_header(types, stamp), Ego(500 + 25 * t, 3.5, 0.0, 25.0)
            recorder.write("/ego/odometry", ego_to_message(types, header, ego), stamp)
            if step % 5:
                continue
            cars = []
            for n in range(CARS):
                x = ego.x + 60 * (n // 3 - 4.5) + 8 * math.sin(t / 4 + n)
                cars.append(Vehicle(n, x, 3.5 * (n % 3), 0.0, 25 + 2 * math.cos(t / 4 + n), 0.0))
            recorder.write("/traffic", traffic_to_message(types, header, cars), stamp)
            if camera:
                recorder.write("/camera", image, stamp)


def measure(seconds: float, rollouts: int, camera: bool = False) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        write_drive(Path(folder, "bag"), seconds, camera)
        outputs = [f"--{kind}={folder}/out.{kind}" for kind in ("json", "csv", "html")]
        command = [sys.executable, "-m", "risk_eval.cli", "replay", f"{folder}/bag", *outputs]
        command += ["--set", f"rollout_budget={rollouts}"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"the replay ended with exit code {process.returncode}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0, help="length of the short bag")
    parser.add_argument("--rollouts", type=int, default=256, help="for each decision")
    arguments = parser.parse_args()
    seconds, rollouts = arguments.seconds, arguments.rollouts

    measure(0, rollouts)  # Compiles the planner, if that is still to do.
    start_up, short, long = (measure(length, rollouts) for length in (0, seconds, 10 * seconds))
    for name, cost in (
        ("start-up alone", start_up),
        (f"{seconds:g} s", short),
        (f"{seconds:g} s with a camera", measure(seconds, rollouts, camera=True)),
        (f"{10 * seconds:g} s", long),
    ):
        print(f"{name:24} {cost.seconds:7.1f} s {cost.megabytes:7.0f} MB")
    time_ratio, memory_ratio = long.seconds / short.seconds, long.megabytes / short.megabytes
    net = (long.seconds - start_up.seconds) / (short.seconds - start_up.seconds)
    print(f"ten times the bag: {time_ratio:.1f} times the time ({net:.1f} without start-up)")
    print(f"and {memory_ratio:.2f} times the memory")
    return int(time_ratio > MAX_TIME_RATIO or memory_ratio > MAX_MEMORY_RATIO)


if __name__ == "__main__":
    sys.exit(main())
