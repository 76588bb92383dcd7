"""Holding a replay against the recorded decisions, a second replay or a stored one."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from risk_eval.replay.rerun import Step, describe
from risk_planner import CHANNELS, Decision, Status

Rows = list[list[float]]

COMMAND = ("action", "target_lane", "target_speed")
"""What the vehicle would be told."""
COMPARED = ("stamp", *COMMAND, "status")
COMPARED_IF_GIVEN = (
    *("trajectory", "stop_within", "indicator", "collision_chance", "radius"),
    *(f"{figure}_{channel}" for figure in ("cvar", "bound") for channel in CHANNELS),
)
"""An earlier release's result lacks what has been added since, and that is no difference."""
_CARRIED = {
    "trajectory": ("trajectory", "indicator", "stop_within"),
    "decision_details": ("collision_chance", "radius"),
}
"""A decision's fields in each message that goes with it."""
_TRAJECTORY_PARTS = {
    "m": [1, 2],
    "m/s": [4],
    "m/s^2": [5],
    "rad": [3],
    "1/m": [6],
    "s": [0],
}
"""A trajectory's columns by their unit, in the order in which a difference is looked for."""
_EXAMPLES = 20
"""How many of the decisions that differ are described."""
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
    different_trajectories: int = 0
    identical_fallbacks: int = 0
    """Those of the identical decisions that neither side planned."""
    without_trajectory: int = 0
    """The decisions whose trajectory is not compared, since the other side did not store it."""
    other_certified: int = 0
    other_fallbacks: int = 0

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
            self._count_other(theirs.status.name, "trajectory" in step.tick.companions)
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
                self._count_other(row.get("status"), "trajectory" in row)
                yield self._note(step, _differences(describe(step.decision), row, tolerance))
        for row in rows:
            self._count_other(row.get("status"), has_trajectory=True)
            self._count(time, {"action": "the other side goes on after this one has ended"})

    def _count_other(self, status: str | None, has_trajectory: bool) -> None:
        self.other_certified += status == Status.CERTIFIED.name
        self.other_fallbacks += status == Status.FALLBACK.name
        self.without_trajectory += not has_trajectory

    def _note(self, step: Step, differences: dict[str, str]) -> Step:
        self.identical_fallbacks += step.decision.status is Status.FALLBACK and not differences
        self._count(step.tick.time, differences)
        step.findings["differences"] = _as_text(differences)
        return step

    def _count(self, time: float, differences: dict[str, str]) -> None:
        if not differences:
            self.identical += 1
            return
        self.different += 1
        self.different_commands += any(name in differences for name in COMMAND)
        self.different_trajectories += "trajectory" in differences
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
    unknown = [name for role, names in _CARRIED.items() if role not in companions for name in names]
    if math.isinf(theirs.stop_within):
        unknown.append("stop_within")
    return dataclasses.replace(ours, **{name: getattr(theirs, name) for name in unknown})


def _differences(
    ours: Mapping[str, Any], theirs: Mapping[str, Any], tolerance: float
) -> dict[str, str]:
    texts = {
        name: _difference(name, ours[name], theirs.get(name), 0.0 if name == "stamp" else tolerance)
        for name in (*COMPARED, *filter(theirs.__contains__, COMPARED_IF_GIVEN))
    }
    return {name: f"{name} {text}" for name, text in texts.items() if text}


def _difference(name: str, ours: Any, theirs: Any, tolerance: float) -> str:
    if name == "trajectory":
        return _trajectory_difference(ours, theirs, tolerance)
    return "" if _same(ours, theirs, tolerance) else " against ".join(_shown(ours, theirs))


def _trajectory_difference(ours: Rows, theirs: Rows, tolerance: float) -> str:
    if len(ours) != len(theirs):
        return f"of {len(ours)} points against {len(theirs)}"
    if ours == theirs:
        return ""
    apart = np.subtract(ours, theirs)
    for unit, columns in _TRAJECTORY_PARTS.items():
        if not (most := np.linalg.norm(apart[:, columns], axis=1).max()) <= tolerance:
            return f"up to {most:.3g} {unit} apart"
    return ""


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
