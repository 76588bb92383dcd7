"""Write the parameter reference and the generated parameter files from the one definition."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from risk_planner.config import PRESETS, PlannerConfig
from risk_planner.core.files import write_whole
from risk_planner.parameters import Parameter
from risk_planner.ros.parameter_file import PARAMETERS, VERSION
from risk_planner.ros.settings import FIXED, InputSettings

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = "docs/parameters.md"
MARK = "<!-- The rest is generated. -->\n"
COMMAND = "scripts/with-env python scripts/write_parameter_docs.py"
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
    lines = [(ROOT / REFERENCE).read_text("utf-8").partition(MARK)[0] + MARK]
    for title, (remark, names) in GROUPS.items():
        lines += [
            f"## {title}\n",
            f"{remark}\n",
            "| Name | Default | Values | Meaning |",
            "|---|---|---|---|",
        ]
        for name in names:
            spec = PARAMETERS[name]
            lines.append(
                f"| `{name}` | `{literal(spec.default)}` | {limits(spec)} | {spec.description} |"
            )
        lines.append("")
    lines.append(f"These tables, `planner.yaml` and `paper.yaml` are generated: `{COMMAND}`.\n")
    return "\n".join(lines)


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


def generated_files() -> dict[str, str]:
    """By path from the repository's root."""
    paper = heading("The paper's thresholds: tau = 0.2 H on every channel.") + entries(
        PRESETS["paper"]
    )
    return {
        REFERENCE: reference(),
        "config/planner.yaml": default_file(),
        "config/paper.yaml": "\n".join(paper) + "\n",
    }


if __name__ == "__main__":
    for path, text in generated_files().items():
        write_whole(ROOT / path, text)
        print(f"wrote {path}")
