"""Planning each tick of a recording again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from risk_eval.errors import InputError
from risk_eval.replay.recording import Recording, Tick
from risk_planner import CHANNELS, Decision, Planner, PlannerConfig, Status
from risk_planner.ros.reading import decide

DEFAULT_ROLLOUTS = 2_000
_EFFORT_PARAMETERS = (
    "algorithm",
    "time_budget",
    "rollout_budget",
    "threads",
    "seed",
    "search_share",
)


class Budget(Enum):
    """What ends each search."""

    RECORDED = "recorded"
    """The recorded decision's seed and rollout counts."""
    ROLLOUTS = "rollouts"
    """A number of rollouts and no deadline, so that the replay repeats."""
    DEADLINE = "deadline"
    """The settings as they are, as in the node."""


@dataclass
class Step:
    """One replayed decision, and what later stages find out about it."""

    tick: Tick
    decision: Decision
    findings: dict[str, Any] = field(default_factory=dict)

    def row(self) -> dict[str, Any]:
        """The decision's line in the JSON and CSV files."""
        scene, recorded = self.tick.reading.scene, self.tick.recorded
        return {
            "time": self.tick.time,
            **describe(self.decision),
            "speed": scene.ego.speed if scene else None,
            "time_to_deadline": self.tick.reading.time_to_deadline,
            "recorded_planning_time": recorded.planning_time if recorded else None,
            **self.findings,
        }


def describe(decision: Decision) -> dict[str, Any]:
    """Flatten a decision. The figures of risk are those of the chosen action.

    One that an earlier release recorded has none for the channels that were added since.
    """
    risk = decision.risk
    per_channel = {
        "cvar": risk.cvar if risk and risk.rollouts else (),
        "bound": risk.bound if risk else (),
        "threshold": decision.thresholds,
    }
    return {
        "stamp": decision.stamp,
        "action": decision.action.name,
        "status": decision.status.name,
        "reason": decision.reason,
        "target_lane": decision.target_lane,
        "target_speed": decision.target_speed,
        **{
            f"{name}_{channel}": figures[k] if k < len(figures) else None
            for name, figures in per_channel.items()
            for k, channel in enumerate(CHANNELS)
        },
        "seed": decision.seed,
        "rollouts": decision.rollouts,
        "planning_time": decision.planning_time,
        "indicator": decision.indicator,
        "collision_chance": decision.collision_chance,
        "radius": decision.radius,
    }


def usual_budget(recording: Recording, changes: Mapping[str, Any]) -> Budget:
    """Keep to the recorded effort, unless the user's settings ask for another."""
    recorded = recording.settings
    kept = all(
        values.get(name, recorded.get(name)) == recorded.get(name)
        for values in (recording.overrides, changes)
        for name in _EFFORT_PARAMETERS
    )
    return (
        Budget.RECORDED if kept and recorded and "decision" in recording.topics else Budget.ROLLOUTS
    )


def rerun(ticks: Iterable[Tick], budget: Budget) -> Iterator[Step]:
    planner = None
    for tick in ticks:
        config, repeat = budgeted(tick.parameters.config, budget), None
        if budget is Budget.RECORDED:
            if tick.recorded and tick.recorded.status is not Status.FALLBACK:
                repeat = tick.recorded.effort
            else:  # Another map or timeout may allow a search that the node never made.
                config = budgeted(config, Budget.ROLLOUTS)
        planner = _configured(planner, config)
        yield Step(tick, decide(planner, tick.reading, repeat))


def budgeted(config: PlannerConfig, budget: Budget) -> PlannerConfig:
    if budget is not Budget.ROLLOUTS:
        return config
    rollouts = config.rollout_budget or DEFAULT_ROLLOUTS
    return config.updated({"time_budget": 0, "rollout_budget": rollouts})


def _configured(planner: Planner | None, config: PlannerConfig) -> Planner:
    try:
        if planner is None:
            return Planner(config)
        if config != planner.config:
            planner.reconfigure(config)
    except ValueError as error:
        raise InputError(f"the planner cannot take these settings: {error}") from None
    return planner
