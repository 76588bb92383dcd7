"""The planner's parameters as Autoware's own parameter files give them."""

from __future__ import annotations

import math
from pathlib import Path

from risk_planner.parameters import ParameterError
from risk_planner.ros.parameter_file import read_foreign_section
from risk_planner.scene import MAX_SIZE

_MODEL_FILE = "simulator_model.param.yaml"
_VEHICLE = {
    "wheel_base": (0.01, MAX_SIZE),
    "front_overhang": (0.0, MAX_SIZE),
    "rear_overhang": (0.0, MAX_SIZE),
    "max_steer_angle": (0.01, 1.57),
    "wheel_tread": (0.01, MAX_SIZE),
    "left_overhang": (0.0, MAX_SIZE),
    "right_overhang": (0.0, MAX_SIZE),
}
"""The least and the most of each value that is read [m, rad]."""
_MODEL = {"acc_time_delay": (0.0, 2.0), "acc_time_constant": (0.0, 2.0)}
"""[s]"""
_CONTROLLER = {"max_acc": (0.01, 100.0), "min_acc": (-100.0, -0.01), "min_jerk": (-1000.0, -0.01)}
"""[m/s^2, m/s^3]"""


def read_vehicle(info_file: str) -> dict[str, float]:
    """Return the vehicle's size and turning limit, and its lag if its simulator model is there."""
    base, front, rear, lock, tread, left, right = _read(info_file, _VEHICLE)
    length = front + base + rear
    values = {
        "ego_length": length,
        "ego_width": tread + 2 * max(left, right),
        "ego_offset": length / 2 - rear,
        "axle_spacing": base,
        "max_curvature": 1 / math.hypot(base / math.tan(lock), length / 2 - rear),
    }
    if (model := Path(info_file).expanduser().with_name(_MODEL_FILE)).is_file():
        values["actuation_delay"] = sum(_read(str(model), _MODEL))
    return {name: round(value, 6) for name, value in values.items()}


def read_controller(file: str) -> dict[str, float]:
    """Return the limits of the longitudinal controller."""
    most, least, jerk = _read(file, _CONTROLLER)
    return {"max_acceleration": most, "max_deceleration": -least, "max_jerk": -jerk}


def _read(file: str, ranges: dict[str, tuple[float, float]]) -> list[float]:
    entries, numbers = read_foreign_section(file), []
    for name, (low, high) in ranges.items():
        try:
            number = float(entries[name])
        except (KeyError, TypeError, ValueError):
            given = f", not {entries[name]!r}" if entries.get(name) else ""
            raise ParameterError(f"{file} needs a number for {name}{given}") from None
        if not low <= number <= high:
            raise ParameterError(
                f"{file}: {name} is out of range: {number:g} is not within {low:g} to {high:g}"
            )
        numbers.append(number)
    return numbers
