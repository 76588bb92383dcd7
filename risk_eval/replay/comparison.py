"""Holding a replay against the recorded decisions, a second replay or a stored one."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from risk_eval.replay.rerun import Step, describe
from risk_planner import CHANNELS, Decision

COMMAND = ("action", "target_lane", "target_speed")
"""What the vehicle would be told."""
COMPARED = ("stamp", *COMMAND, "status")
COMPARED_IF_GIVEN = (
    *("indicator", "collision_chance", "radius"),
    *(f"{figure}_{channel}" for figure in ("cvar", "bound") for channel in CHANNELS),
)
"""An earlier release's result lacks what has been added since, and that is no difference."""
_CARRIED = {
    "trajectory": ("trajectory", "indicator"),
    "decision_details": ("collision_chance", "radius"),
}
"""A decision's fields in each message that goes with it."""
_EXAMPLES = 20
_NAMED = 3
"""How many of one decision's differences are spelt out."""


@dataclass
class Comparison:
    """Counts differences as steps pass through it, and notes them in each step's findings."""

    against: str
    identical: int = 0
    different: int = 0
    different_commands: int = 0
    """Those of the different decisions in which the action or a target differs."""
    first: list[dict[str, Any]] = field(default_factory=list)

    def with_recorded(self, steps: Iterable[Step]) -> Iterator[Step]:
        """Demand equality in every field that was recorded, but for the time used."""
        for step in steps:
            theirs = step.tick.recorded
            assert theirs is not None
            ours = _as_recorded(step.decision, theirs, step.tick.companions)
            differences = _differences(describe(ours), describe(theirs), tolerance=0.0)
            if not differences and ours != theirs:
                differences = {
                    part.name: f"{part.name} differ"
                    for part in dataclasses.fields(Decision)
                    if part.compare and getattr(ours, part.name) != getattr(theirs, part.name)
                }
            yield self._note(step, differences)

    def with_rows(
        self, steps: Iterable[Step], rows: Iterable[Mapping[str, Any]], tolerance: float
    ) -> Iterator[Step]:
        """Compare in order. A decision that only one side has is a difference."""
        rows, time = iter(rows), 0.0
        for step in steps:
            time = step.tick.time
            if (row := next(rows, None)) is None:
                yield self._note(step, {"action": "the other side has ended"})
            else:
                yield self._note(step, _differences(describe(step.decision), row, tolerance))
        for _ in rows:
            self._count(time, {"action": "the other side goes on after this one has ended"})

    def _note(self, step: Step, differences: dict[str, str]) -> Step:
        self._count(step.tick.time, differences)
        step.findings["differences"] = _as_text(differences)
        return step

    def _count(self, time: float, differences: dict[str, str]) -> None:
        if not differences:
            self.identical += 1
            return
        self.different += 1
        self.different_commands += any(name in differences for name in COMMAND)
        if len(self.first) < _EXAMPLES:
            self.first.append({"time": time, "differences": _as_text(differences)})


def _as_recorded(ours: Decision, theirs: Decision, companions: tuple[str, ...]) -> Decision:
    """Leave out what the bag does not hold: the path, and what its release did not yet have."""
    known = slice(len(theirs.thresholds) or None)
    risks = tuple(
        dataclasses.replace(
            risk, cvar=risk.cvar[known], bound=risk.bound[known], culprits=risk.culprits[known]
        )
        for risk in ours.risks
    )
    ours = dataclasses.replace(ours, path=(), risks=risks, thresholds=ours.thresholds[known])
    unknown = (name for role, names in _CARRIED.items() if role not in companions for name in names)
    return dataclasses.replace(ours, **{name: getattr(theirs, name) for name in unknown})


def _differences(
    ours: Mapping[str, Any], theirs: Mapping[str, Any], tolerance: float
) -> dict[str, str]:
    return {
        name: "{} {} against {}".format(name, *_shown(ours[name], theirs.get(name)))
        for name in (*COMPARED, *filter(theirs.__contains__, COMPARED_IF_GIVEN))
        if not _same(ours[name], theirs.get(name), 0.0 if name == "stamp" else tolerance)
    }


def _as_text(differences: Mapping[str, str]) -> str:
    texts = list(differences.values())
    more = f"; and {len(texts) - _NAMED} more" if len(texts) > _NAMED else ""
    return "; ".join(texts[:_NAMED]) + more


def _same(ours: Any, theirs: Any, tolerance: float) -> bool:
    if isinstance(ours, float) and isinstance(theirs, int | float):
        return math.isclose(ours, theirs, rel_tol=0.0, abs_tol=tolerance)
    return bool(ours == theirs)


def _shown(*values: Any) -> list[str]:
    """Round numbers, unless that would hide how they differ."""
    short = [f"{value:.4g}" if isinstance(value, float) else str(value) for value in values]
    return short if len(set(short)) > 1 else [repr(value) for value in values]
