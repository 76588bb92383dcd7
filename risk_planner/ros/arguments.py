"""Taking parameters off the command line before ROS sees them.

ROS's own parser stops at a byte-order mark or at `[0, 2.5]`, and passes a misspelt key in silence.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from risk_planner.parameters import ParameterError
from risk_planner.ros.autoware.files import read_controller, read_vehicle
from risk_planner.ros.parameter_file import read_assignment, read_values

Source = tuple[str, str]
"""A flag and its argument."""

_FILE = "--params-file"
_STACK_FILES = {"--vehicle-info": read_vehicle, "--controller": read_controller}
"""The flags that name one of Autoware's files."""


def split_arguments(argv: Sequence[str]) -> tuple[list[str], list[Source]]:
    """Return the arguments that are left for ROS, and the sources of parameters in order."""
    rest, sources = [], []
    words = iter(argv)
    for word in words:
        if word not in (_FILE, *_STACK_FILES, "-p", "--param"):
            rest.append(word)
        elif (argument := next(words, None)) is None:
            raise ParameterError(f"{word} needs an argument")
        else:
            sources.append((word, argument))
    return rest, sources


def read_sources(sources: Sequence[Source], node: str) -> dict[str, Any]:
    """Return the values for the node of that full name. As in ROS, a later source wins."""
    values: dict[str, Any] = {}
    for flag, argument in sources:
        if flag in _STACK_FILES:
            values |= _STACK_FILES[flag](argument)
        else:
            values |= (read_values if flag == _FILE else read_assignment)(argument, node)
    return values
