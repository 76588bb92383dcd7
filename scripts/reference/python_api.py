"""The page of Python types and functions, from their docstrings."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from functools import cache
from typing import Any

import griffe

from .markdown import ROOT, code, page, table

PUBLIC_MODULES = ("risk_planner", "risk_planner.maps", "risk_planner.risk", "sim_bridge")
"""Every name in the `__all__` of these is public."""
OTHER_NAMES = (
    "risk_planner.planning.forecast.Forecast",
    "risk_planner.parameter_file.load_parameters",
    "risk_planner.parameter_file.Parameters",
    "risk_planner.ros.messages.geometry.ros_type",
    "risk_planner.ros.scenes.road_messages",
    "risk_planner.ros.scenes.mission_messages",
    "risk_planner.ros.scenes.observation_messages",
    "sim_bridge.episode.Episode",
    "sim_bridge.episode.Conduct",
    "sim_bridge.errands.Outcome",
    "sim_bridge.hazards.Outcome",
    "sim_bridge.catalogues.outcome.Outcome",
    "sim_bridge.catalogues.clearance.Approach",
    "sim_bridge.problems.verdict.Outcome",
)
"""What the public functions return, what result files hold, and what the manual uses."""


@cache
def public_objects() -> dict[str, Any]:
    """Return griffe's description of each public object, by the path that users import."""
    loader = griffe.GriffeLoader(search_paths=[ROOT], allow_inspection=False)
    for package in ("risk_planner", "sim_bridge"):
        loader.load(package)
    modules = loader.modules_collection
    paths = [f"{module}.{name}" for module in PUBLIC_MODULES for name in modules[module].exports]
    return {path: modules[path] for path in (*paths, *OTHER_NAMES)}


def public_members(owner: Any) -> list[Any]:
    """Return a class's fields, properties and methods, without those that are parameters."""
    members = {**owner.inherited_members, **owner.members}
    return [
        member
        for name, member in members.items()
        if not name.startswith("_") and not _is_parameter(member)
    ]


def _is_parameter(member: Any) -> bool:
    return member.is_attribute and str(member.value).startswith("parameter(")


def reference() -> str:
    modules: dict[str, list[Any]] = {}
    for path, each in public_objects().items():
        modules.setdefault(path.rpartition(".")[0], []).append(each)
    index = (
        (code(module), ", ".join(f"[{each.name}](#{_anchor(each)})" for each in objects))
        for module, objects in modules.items()
    )
    blocks = [
        "[Planning from Python](../library.md) shows these in use. Units are SI. Positions are "
        "the centres of footprints in the map frame, and headings run anticlockwise from +x. "
        "A dataclass takes its fields as arguments, in the order of its table.",
        table(("Import from", "Names"), index),
    ]
    for module, objects in modules.items():
        blocks.append(f"## Module {module}")
        for each in objects:
            blocks += [f"### {_title(each)}", *_describe(each)]
    return page("Python types and functions", blocks)


def _title(each: Any) -> str:
    """Return an object's name, with its module's if another object has that name too."""
    namesakes = sum(other.name == each.name for other in public_objects().values())
    return each.name if namesakes == 1 else f"{each.name} of {each.parent.name}"


def _anchor(each: Any) -> str:
    return _title(each).lower().replace(" ", "-")


def _describe(each: Any) -> Iterator[str]:
    if each.is_function:
        yield code(_signature(each))
    elif each.is_class and "__init__" in each.members and "dataclass" not in each.labels:
        yield code(f"{each.name}({_parameters(each['__init__'])})")
    elif each.is_attribute:
        yield code(tuple(pkgutil.resolve_name(each.path)))
    yield _docstring(each)
    if not each.is_class:
        return
    if any(map(_is_parameter, each.members.values())):
        yield "Its fields are [the planner's parameters](parameters.md#planner)."
    members = public_members(each)
    attributes = [member for member in members if member.is_attribute]
    properties = [member for member in attributes if member.labels & {"property", "cached"}]
    fields = [member for member in attributes if member not in properties]
    if any("Enum" in str(base) for base in each.bases):
        rows = ((code(field.name), str(field.value), _docstring(field)) for field in fields)
        yield table(("Member", "Value", "Meaning"), rows)
    else:
        yield table(
            ("Field", "Type", "Default", "Meaning"),
            ((code(f.name), code(f.annotation or ""), _default(f), _docstring(f)) for f in fields),
        )
    yield table(
        ("Property", "Type", "Meaning"),
        ((code(p.name), code(p.annotation or ""), _docstring(p)) for p in properties),
    )
    yield table(
        ("Method", "What it does"),
        ((code(_signature(m)), _docstring(m)) for m in members if m.is_function),
    )


def _docstring(each: Any) -> str:
    return each.docstring.value if each.docstring else ""


def _default(field: Any) -> str:
    value = field.value
    if isinstance(value, griffe.ExprCall) and str(value.function).endswith("field"):
        options = {a.name: a.value for a in value.arguments if isinstance(a, griffe.ExprKeyword)}
        factory = options.get("default_factory")
        value = f"{factory}()" if factory else options.get("default")
    return "" if value is None else code(value)


def _signature(function: Any) -> str:
    return f"{function.name}({_parameters(function)}) -> {function.returns}"


def _parameters(function: Any) -> str:
    return ", ".join(
        f"{each.name}: {each.annotation}" + (f" = {each.default}" if each.default else "")
        for each in function.parameters
        if each.name not in ("self", "cls")
    )
