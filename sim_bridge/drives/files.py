"""Reading a drive's file, and saying what is wrong with one."""

from __future__ import annotations

import inspect
import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from risk_planner.parameters import suggest
from sim_bridge.drives import expectations, form
from sim_bridge.simulator import SimulatorError

MAX_BYTES = 100_000_000
"""The largest file [bytes]."""
_MAX_FAULTS = 5
"""How many of a file's faults are told."""
_SECTIONS: dict[str, type] = {
    "": form.DriveCase,
    "expect": expectations.Expectations,
    "reach": expectations.Condition,
    "avoid": expectations.Condition,
    "ego": form.EgoForm,
    "mission": form.MissionForm,
    "later_missions": form.MissionForm,
    "trigger": form.Trigger,
    "signals": form.TrafficLight,
    "stop_lines": form.StopLineForm,
    "lanes": form.LaneForm,
    "vehicles": form.RoadUser,
}
_CAUSES = {
    "missing": "is missing",
    "tuple_type": "must be a list, in [ ]",
    "list_type": "must be a list, in [ ]",
    "model_type": "must be an object, in { }",
    "dataclass_type": "must be an object, in { }",
}
"""In JSON's terms, where pydantic's own message is in Python's."""


def load_drive(path: Path | str) -> form.DriveCase:
    """Read a drive's file. Raises SimulatorError, which names the key and the cause."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SimulatorError(f"the drive {path} cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise SimulatorError(f"the drive {path} is past the limit of {MAX_BYTES} bytes")
    try:
        content = json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        rest = error.doc[error.pos :].partition("\n")[0]
        raise SimulatorError(
            f"the drive {path} is not valid JSON: {error}, at {rest[:40]!r}. "
            "JSON has no comments, and no comma after a last item"
        ) from None
    except (ValueError, RecursionError) as error:
        raise SimulatorError(f"the drive {path} is not valid JSON: {error}") from None
    return parse_drive(content, str(path))


def parse_drive(content: Any, name: str = "this") -> form.DriveCase:
    """Check what such a file holds. `name` is for the message of the SimulatorError."""
    try:
        return form.DriveCase.model_validate(content)
    except ValidationError as error:
        faults = "".join(f"\n  {_describe(fault)}" for fault in error.errors()[:_MAX_FAULTS])
        raise SimulatorError(f"{name} is not a valid drive:{faults}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    section = dict(pairs)
    if len(section) < len(pairs):
        raise ValueError(f"{Counter(key for key, _ in pairs).most_common(1)[0][0]} is given twice")
    return section


def _describe(fault: Mapping[str, Any]) -> str:
    place, kind, value = fault["loc"], fault["type"], fault["input"]
    cause = _CAUSES.get(kind) or fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if kind in ("extra_forbidden", "unexpected_keyword_argument"):
        section = _SECTIONS[["", *(key for key in place[:-1] if isinstance(key, str))][-1]]
        known = list(inspect.signature(section).parameters)
        cause = "unknown key" + (suggest(place[-1], known) or f"; the keys are {', '.join(known)}")
    elif kind != "value_error" and not isinstance(value, dict | list):
        cause += f", not {json.dumps(value, default=str):.40}"
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place)
    return f"{path[1:]}: {cause}" if path else cause
