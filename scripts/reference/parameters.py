"""The page of parameters, and the parameter files that are made from the same definitions."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Mapping
from typing import Any

from risk_planner.config import PRESETS, PlannerConfig
from risk_planner.parameters import Parameter
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.parameter_file import PARAMETERS, VERSION
from risk_planner.ros.settings import FIXED, InputSettings
from sim_bridge.ros.settings import BridgeSettings

from .markdown import COMMAND, code, page, table

GROUPS = {
    "Planner": (
        "These are `PlannerConfig`, and may change between any two ticks.",
        PlannerConfig.parameters(),
    ),
    "Vehicle and input": ("These may change between any two ticks.", InputSettings.parameters()),
    "Node": ("These change only while the node is unconfigured.", FIXED),
}


def literal(value: Any) -> str:
    """Spell a value as ROS's own parser reads it."""
    return json.dumps(value)


def limits(spec: Parameter) -> str:
    if spec.choices:
        return ", ".join(spec.choices)
    return "" if isinstance(spec.default, bool | str) else f"{spec.low:g} to {spec.high:g}"


def reference() -> str:
    sections = {
        title: (remark, {name: PARAMETERS[name] for name in names})
        for title, (remark, names) in GROUPS.items()
    }
    sections["Follower"] = (
        "These belong to [`follower_node`](../follower.md), which reads them once.",
        FollowerSettings.parameters(),
    )
    sections["Bridge"] = (
        "These belong to [`bridge_node`](../simulation.md), which reads them once.",
        BridgeSettings.parameters(),
    )
    blocks = [
        "The first three tables are the parameters of `planner_node`. "
        "[Tuning](../tuning.md) says how to set them, and which to try first."
    ]
    for title, (remark, specs) in sections.items():
        rows = (
            (code(name), code(literal(spec.default)), limits(spec), spec.description)
            for name, spec in specs.items()
        )
        blocks += [f"## {title}", remark, table(("Name", "Default", "Values", "Meaning"), rows)]
    return page("Parameters", blocks)


def heading(purpose: str) -> list[str]:
    return [
        f"# {purpose}",
        f"# Generated: {COMMAND}",
        "/**:",
        "  ros__parameters:",
        f"    version: {VERSION}",
    ]


def entries(values: Mapping[str, Any]) -> list[str]:
    lines = []
    for name, value in values.items():
        spec = PARAMETERS[name]
        comment = f"{spec.description} ({limits(spec)})" if limits(spec) else spec.description
        lines += [
            "",
            *(f"    # {line}" for line in textwrap.wrap(comment, 94, break_on_hyphens=False)),
        ]
        # ROS's own parser, which other tools use, cannot give an empty list a type.
        lines.append(f"    {'# ' if value == () else ''}{name}: {literal(value)}")
    return lines


def default_file() -> str:
    lines = heading("Every parameter of the planner, at its default. Copy what you change.")
    for title, (remark, names) in GROUPS.items():
        lines += ["", f"    # ---- {title}. {remark}"]
        lines += entries({name: PARAMETERS[name].default for name in names})
    return "\n".join(lines) + "\n"


def paper_file() -> str:
    lines = heading("The paper's thresholds: tau = 0.2 H on every channel.")
    return "\n".join(lines + entries(PRESETS["paper"])) + "\n"
