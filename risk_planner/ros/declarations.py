"""The one definition of the parameters, in ROS's terms."""

from __future__ import annotations

from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.parameter import Parameter

from risk_planner.parameter_file import PARAMETERS
from risk_planner.ros.settings import FIXED


def describe(name: str) -> ParameterDescriptor:
    """Typing is dynamic so that an integer for a double reaches the node's own check."""
    spec = PARAMETERS[name]
    descriptor = ParameterDescriptor(description=spec.description, dynamic_typing=True)
    constraints = [f"One of: {', '.join(spec.choices)}."] if spec.choices else []
    if name in FIXED:
        constraints.append("Changes only while the node is unconfigured.")
    descriptor.additional_constraints = " ".join(constraints)
    if type(spec.default) is float:
        limits = FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
        descriptor.floating_point_range = [limits]
    elif type(spec.default) is int:
        descriptor.integer_range = [IntegerRange(from_value=int(spec.low), to_value=int(spec.high))]
    return descriptor


def to_ros(name: str, value: Any) -> Parameter:
    if isinstance(value, tuple):  # ROS cannot infer the type of an empty list.
        return Parameter(name, Parameter.Type.DOUBLE_ARRAY, list(value))
    return Parameter(name, value=value)
