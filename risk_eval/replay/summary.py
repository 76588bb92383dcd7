"""Totals of a replay, gathered as it streams by."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from typing import Any

import numpy as np

from risk_eval.replay.fallbacks import FallbackKinds
from risk_eval.replay.measures import MANOEUVRES, MIN_THRESHOLD, bad_figures
from risk_eval.replay.rerun import Step
from risk_planner import CHANNELS, Status

OPEN_LOOP = (
    "Replay is open loop: the recorded vehicles, the ego among them, do not react to these "
    "decisions. It shows what the planner would have chosen at each moment, not where it would "
    "have driven."
)
_MOMENTS = 10
"""How many of the riskiest moments are kept."""
_MOMENT_GAP = 2.0
"""Risky decisions closer together than this are one moment [s]."""


class Summary:
    def __init__(self) -> None:
        self._statuses: Counter[Status] = Counter()
        self._actions: Counter[str] = Counter()
        self._reasons = FallbackKinds()
        self._manoeuvres: Counter[tuple[str, str, str]] = Counter()
        self._times = {name: array("f") for name in ("planning_time", "recorded_planning_time")}
        self._closest: dict[str, Any] | None = None
        self._moments: list[dict[str, Any]] = []
        self._duration = 0.0
        self._scenes = self._checked = self._with_bad_objects = 0

    def add(self, step: Step) -> None:
        row, decision = step.row(), step.decision
        self._duration = row["time"]
        self._statuses[decision.status] += 1
        self._actions[row["action"]] += 1
        if scene := step.tick.snapshot.scene:
            self._scenes += 1
            self._with_bad_objects += any(map(bad_figures, scene.vehicles))
        self._checked += bool(decision.risk and decision.risk.rollouts)
        if decision.status is Status.FALLBACK:
            self._reasons.add(decision.reason)
        else:
            for name, times in self._times.items():
                if row[name] is not None:
                    times.append(row[name])
        for name in MANOEUVRES:
            if row[f"driver_{name}"]:
                self._manoeuvres[name, row[f"planner_{name}"], row[f"driver_{name}"]] += 1
        seconds = row["time_to_collision"]
        if seconds is not None and (self._closest is None or seconds < self._closest["seconds"]):
            self._closest = {
                "seconds": seconds,
                "time": row["time"],
                "object": row["collision_object"],
            }
        self._note_moment(step, row)

    def result(self) -> dict[str, Any]:
        return {
            "decisions": self._statuses.total(),
            "fallbacks": self._statuses[Status.FALLBACK],
            "certified": self._statuses[Status.CERTIFIED],
            "scenes": self._scenes,
            "checked": self._checked,
            "coverage_note": self._coverage_note(),
            "duration": self._duration,
            "actions": dict(self._actions.most_common()),
            "fallback_reasons": self._reasons.counts(),
            "least_time_to_collision": self._closest,
            "agreement": {name: self._agreement(name) for name in MANOEUVRES},
            **{name: _percentiles(times) for name, times in self._times.items()},
            "riskiest": sorted(self._moments, key=_gravity, reverse=True)[:_MOMENTS],
        }

    def _coverage_note(self) -> str:
        """Say what the figures leave out, so that a gap is not taken for an absence of risk."""
        total, notes = self._statuses.total(), []
        if self._scenes < total:
            notes.append(
                f"No scene could be built at {total - self._scenes} of {total} ticks, so nothing "
                "is known of them."
            )
        if self._checked < self._scenes:
            notes.append(
                f"The risk of {self._scenes - self._checked} of {self._scenes} scenes is unknown, "
                "since no rollout checked them."
            )
        if self._with_bad_objects:
            notes.append(
                f"{self._with_bad_objects} scenes hold an object with unusable figures, whose time "
                "to collision is a guess or is missing."
            )
        return " ".join(notes)

    def _note_moment(self, step: Step, row: dict[str, Any]) -> None:
        """Keep the worst decision of each risky stretch, and only the worst stretches."""
        if not ((risk := step.decision.risk) and risk.rollouts):
            return
        if not any(risk.cvar) and row["time_to_collision"] is None:
            return
        shares = [
            cvar / max(threshold, MIN_THRESHOLD)
            for cvar, threshold in zip(risk.cvar, step.decision.thresholds, strict=True)
        ]
        worst = shares.index(max(shares))
        moment = {
            **{name: row[name] for name in ("time", "action", "status", "time_to_collision")},
            "channel": CHANNELS[worst],
            "cvar": risk.cvar[worst],
            "threshold": step.decision.thresholds[worst],
            "share_of_threshold": shares[worst],
            "object": risk.culprits[worst] if any(risk.cvar) else row["collision_object"],
            "explanation": step.decision.explain(),
        }
        if self._moments and moment["time"] - self._moments[-1]["time"] < _MOMENT_GAP:
            self._moments[-1] = max(self._moments[-1], moment, key=_gravity)
            return
        if len(self._moments) > _MOMENTS:
            self._moments.remove(min(self._moments, key=_gravity))
        self._moments.append(moment)

    def _agreement(self, name: str) -> dict[str, Any]:
        choices = MANOEUVRES[name]
        table = {p: {d: self._manoeuvres[name, p, d] for d in choices} for p in choices}
        compared = sum(sum(line.values()) for line in table.values())
        agreed = sum(table[choice][choice] for choice in choices)
        share = agreed / compared if compared else None
        return {"compared": compared, "share": share, "planner_by_driver": table}


def _gravity(moment: dict[str, Any]) -> tuple[float, float]:
    seconds = moment["time_to_collision"]
    return moment["share_of_threshold"], -math.inf if seconds is None else -seconds


def _percentiles(times: array[float]) -> dict[str, float] | None:
    if not times:
        return None
    figures = np.percentile(times, (50, 99, 100)).tolist()
    return dict(zip(("median", "p99", "max"), figures, strict=True))
