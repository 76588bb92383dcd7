"""Every line of the newest release's interface.txt is still offered."""

import contextlib
import functools
import inspect
import io
import pkgutil
import re
from pathlib import Path

import pytest

from risk_eval import cli
from risk_launch import jobs
from risk_planner.ros.parameter_file import Parameters

REPOSITORY = Path(__file__).resolve().parents[2]
REMOVED = {
    "parameter reuse_plan": "reuse_plan",
    "python risk_planner.PlannerConfig(reuse_plan)": "reuse_plan",
}
"""The lines that were removed on purpose, each with the name that the changelog gives it."""


@functools.cache
def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        cli.main([command, "--help"])
    return re.findall(r"^  (?:-\w, )?(--[\w-]+)", text.getvalue(), re.MULTILINE)


def has_flag(entry):
    command, flag = entry.split()
    return flag in flags(command)


def definition(message):
    """Return the fields and constants of a .msg file, as interface.txt spells them."""
    path = REPOSITORY / "msg" / f"{message}.msg"
    lines = path.read_text().splitlines() if path.is_file() else []
    return [" ".join(words) for line in lines if (words := line.partition("#")[0].split())]


def has_field(entry):
    message, field = entry.split(maxsplit=1)
    return field in definition(message)


def has_python_name(entry):
    pattern = r"([\w.]+)(?:\((\w+)(?: at (\d+))?\)| = (\d+))?"
    name, argument, place, value = re.fullmatch(pattern, entry).groups()
    try:
        found = pkgutil.resolve_name(name)
    except (AttributeError, ImportError):
        return False
    if argument is None:
        return value is None or found == int(value)
    parameters = inspect.signature(found).parameters
    if place is None:
        return argument in parameters
    positional = [key for key, it in parameters.items() if it.kind is it.POSITIONAL_OR_KEYWORD]
    return positional[int(place) : int(place) + 1] == [argument]


CHECKS = {
    "command": has_flag,
    "launch-argument": lambda name: name in jobs.drive().arguments,
    "launch-file": lambda name: (REPOSITORY / "launch" / name).is_file(),
    "message": has_field,
    "parameter": lambda name: name in Parameters().values(),
    "python": has_python_name,
}


def is_offered(line):
    kind, entry = line.split(maxsplit=1)
    return CHECKS[kind](entry)


def lines_of(release):
    return (release / "interface.txt").read_text().splitlines()


def test_every_line_is_offered_unless_it_was_removed_on_purpose(newest):
    assert [line for line in lines_of(newest) if not is_offered(line)] == list(REMOVED)


@pytest.mark.parametrize("name", sorted(set(REMOVED.values())))
def test_what_was_removed_has_an_upgrade_step(name):
    unreleased = (REPOSITORY / "CHANGELOG.md").read_text().split("\n## ")[1]
    assert f"`{name}`" in unreleased


def test_new_arguments_have_defaults(newest):
    """A call that was written for the release gives none of them."""
    released = {}
    for line in lines_of(newest):
        if match := re.fullmatch(r"python ([\w.]+)\((\w+).*", line):
            released.setdefault(match[1], set()).add(match[2])
    required = [
        f"{name}({argument.name})"
        for name, known in released.items()
        for argument in inspect.signature(pkgutil.resolve_name(name)).parameters.values()
        if argument.name not in known
        and argument.default is argument.empty
        and argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    ]
    assert required == []


@pytest.mark.parametrize(
    "line",
    [
        "command replay --exac",
        "command teleport --help",
        "launch-argument colour",
        "launch-file moon.launch.py",
        "message Lane float32 width",
        "message Moon float64 width",
        "parameter colour",
        "python risk_planner.Moon",
        "python risk_planner.Action.IDLE = 2",
        "python risk_planner.Ego(x at 1)",
        "python risk_planner.PlannerConfig(colour)",
    ],
)
def test_a_line_that_is_not_offered_is_noticed(line):
    assert not is_offered(line)
