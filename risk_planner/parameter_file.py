"""A parameter file of the node, for programs that use the planner without ROS."""

from __future__ import annotations

from pathlib import Path

from risk_planner.ros.parameter_file import Parameters, blaming, read_values

__all__ = ["Parameters", "load_parameters", "read_values"]


def load_parameters(path: Path | str, base: Parameters | None = None) -> Parameters:
    """Return `base`, or the defaults, with the file's values. Raises ParameterError."""
    values = read_values(path)
    with blaming(path):
        return (base or Parameters()).updated(values)
