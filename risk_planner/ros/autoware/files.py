"""The planner's parameters as Autoware's own parameter files give them."""

from __future__ import annotations

import math
from pathlib import Path

import yaml

from risk_planner.parameters import ParameterError

_MODEL_FILE = "simulator_model.param.yaml"


def read_vehicle(info_file: str) -> dict[str, float]:
    """Return the vehicle's size and turning limit, and its lag if its simulator model is there."""
    names = "wheel_base", "front_overhang", "rear_overhang", "max_steer_angle"
    sides = "wheel_tread", "left_overhang", "right_overhang"
    base, front, rear, lock, tread, left, right = _read(info_file, *names, *sides)
    if not (base > 0 and 0 < lock < math.pi / 2):
        raise ParameterError(f"{info_file}: wheel_base or max_steer_angle is out of range")
    length = front + base + rear
    values = {
        "ego_length": length,
        "ego_width": tread + 2 * max(left, right),
        "ego_offset": length / 2 - rear,
        "axle_spacing": base,
        "max_curvature": 1 / math.hypot(base / math.tan(lock), length / 2 - rear),
    }
    if (model := Path(info_file).with_name(_MODEL_FILE)).is_file():
        values["actuation_delay"] = sum(_read(str(model), "acc_time_delay", "acc_time_constant"))
    return {name: round(value, 6) for name, value in values.items()}


def read_controller(file: str) -> dict[str, float]:
    """Return the limits of the longitudinal controller."""
    most, least, jerk = _read(file, "max_acc", "min_acc", "min_jerk")
    return {"max_acceleration": most, "max_deceleration": -least, "max_jerk": -jerk}


def _read(file: str, *names: str) -> list[float]:
    try:
        (section,) = yaml.safe_load(Path(file).read_bytes()).values()
        values = dict(section["ros__parameters"])
    except OSError as error:
        raise ParameterError(f"{file} cannot be read: {error.strerror}") from None
    except (yaml.YAMLError, AttributeError, LookupError, TypeError, ValueError):
        raise ParameterError(f"{file} is not a ROS parameter file for one node") from None
    numbers = []
    for name in names:
        try:
            numbers.append(float(values[name]))
        except (KeyError, TypeError, ValueError):
            raise ParameterError(f"{file} needs a number for {name}") from None
    return numbers
