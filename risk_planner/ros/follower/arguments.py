"""What the follower's command line sets, where ROS alone would lose it without a word."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from risk_planner.core.yaml_file import YamlError, read_yaml
from risk_planner.parameters import ParameterError
from risk_planner.ros.arguments import split_arguments
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.parameter_file import PARAMETERS

_OWN = FollowerSettings.parameters()
_TRUTH = {"true": True, "false": False}


def assignments(argv: Sequence[str]) -> dict[str, Any]:
    """Return what `-p` sets, over which a file's section for this node would otherwise win.

    Raises ParameterError, also for a planner's parameter that is addressed to the follower.
    """
    values, addressed = {}, set[str]()
    for flag, argument in split_arguments(argv)[1]:
        if flag == "--params-file":
            with contextlib.suppress(YamlError):  # ROS reads the file, and has the last word on it.
                addressed.update(_names_for_the_follower(read_yaml(argument)))
            continue
        name, _, text = argument.partition(":=")
        addressed.add(name)
        if name in _OWN:
            values[name] = _OWN[name].check(name, _value(text.strip("'\"")))
    if lost := sorted((addressed & PARAMETERS.keys()) - _OWN.keys()):
        raise ParameterError(f"only the planner takes {', '.join(lost)}; the follower does not")
    return values


def _names_for_the_follower(content: Any, section: str = "") -> Iterator[str]:
    for name, entry in content.items() if isinstance(content, dict) else ():
        if name == "ros__parameters" and section.rpartition("/")[2] == "follower":
            yield from entry or ()
        else:
            yield from _names_for_the_follower(entry, name)


def _value(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return _TRUTH.get(text.lower(), text)
