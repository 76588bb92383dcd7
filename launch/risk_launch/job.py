"""A job: some arguments, and the nodes that their values call for."""

from __future__ import annotations

import difflib
import json
import os
import re
import signal
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

PACKAGE = "risk_planner"
INTERRUPTED = 128 + signal.SIGINT
CLEAN_EXITS = (0, INTERRUPTED, -signal.SIGINT)


class ArgumentError(ValueError):
    """A launch argument is malformed, unknown or missing."""


@dataclass(frozen=True)
class Argument:
    description: str
    default: str | None = ""
    """Empty leaves the node's own value in force. None makes the argument a required one."""
    is_path: bool = False


@dataclass(frozen=True)
class Node:
    executable: str
    parameters: Mapping[str, str]
    """They override `params_file`. Empty ones are left out."""
    params_file: str = ""
    namespace: str = ""
    remappings: Mapping[str, str] = field(default_factory=dict)
    preset: str = ""
    """A parameter file that `params_file` overrides."""
    stack_files: Mapping[str, str] = field(default_factory=dict)
    """By the node's flag: a stack's own files, which override `params_file`."""

    def ros_arguments(self) -> list[str]:
        words = []
        for file in filter(None, (self.preset, self.params_file)):
            words += ["--params-file", file]
        for flag, file in self.stack_files.items():
            words += [flag, file] if file else []
        for name, value in self.parameters.items():
            words += ["-p", f"{name}:={_as_yaml(value)}"] if value else []
        for topic, new_name in self.remappings.items():
            words += ["-r", f"{topic}:={new_name}"] if new_name else []
        return words


def _as_yaml(value: str) -> str:
    """Quote all but a plain word or number, so that ROS's parser takes any text as it is."""
    return value if re.fullmatch(r"-?\w[\w.+-]*", value) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Job:
    arguments: Mapping[str, Argument]
    make_nodes: Callable[[Mapping[str, str]], list[Node]]
    finite: bool = True
    """Whether the job is over, for all its nodes, once one of them has ended."""

    def check_names(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.arguments:
                close = difflib.get_close_matches(name.lower(), self.arguments, n=1)
                hint = f"did you mean {close[0]!r}?" if close else ""
                known = f"there are: {', '.join(self.arguments)}"
                raise ArgumentError(f"unknown argument {name!r}; {hint or known}")

    def nodes(self, given: Mapping[str, str]) -> list[Node]:
        self.check_names(given)
        values = {}
        for name, argument in self.arguments.items():
            value = given.get(name) or argument.default
            if value is None:
                raise ArgumentError(f"{name}:= is required: {argument.description}")
            is_path = argument.is_path and value
            values[name] = os.path.abspath(os.path.expanduser(value)) if is_path else value
        return self.make_nodes(values)


def parse(words: Iterable[str]) -> dict[str, str]:
    """Read `name:=value` words. As under `ros2 launch`, the last of a name wins."""
    given = {}
    for word in words:
        name, separator, value = word.partition(":=")
        if not (name and separator):
            raise ArgumentError(f"expected name:=value, not {word!r}")
        given[name] = value
    return given
