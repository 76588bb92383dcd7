"""Planning each tick of a recording again."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from risk_eval.replay.budget import Budget, budgeted
from risk_eval.replay.recording import Tick
from risk_planner import CHANNELS, Decision, Planner, PlannerConfig, Status
from risk_planner.core.errors import InputError
from risk_planner.decision import Effort
from risk_planner.ros.inputs.snapshot import decide

_LAST_COLUMNS = ("search_rollouts", "stop_within", "trajectory")
_DECIMALS = 7
"""How many decimals a trajectory's figures have. More would double a result's size."""


@dataclass
class Step:
    """One replayed decision, and what later stages find out about it."""

    tick: Tick
    decision: Decision
    findings: dict[str, Any] = field(default_factory=dict)

    def row(self) -> dict[str, Any]:
        """The decision's line in the JSON and CSV files."""
        scene, recorded = self.tick.snapshot.scene, self.tick.recorded
        described = describe(self.decision)
        later = {name: described.pop(name) for name in _LAST_COLUMNS}
        return {
            "time": self.tick.time,
            **described,
            "speed": scene.ego.speed if scene else None,
            "time_to_deadline": self.tick.snapshot.time_to_deadline,
            "recorded_planning_time": recorded.planning_time if recorded else None,
            **self.findings,
            **later,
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
        "search_rollouts": decision.search_rollouts,
        "stop_within": decision.stop_within if math.isfinite(decision.stop_within) else None,
        "trajectory": np.round(decision.trajectory, _DECIMALS).tolist(),
    }


def rerun(
    ticks: Iterable[Tick], budget: Budget, efforts: Iterable[Effort | None] = ()
) -> Iterator[Step]:
    """`efforts` are those of the reference, tick by tick, if that is the budget."""
    planner, efforts = None, iter(efforts)
    for tick in ticks:
        config, repeat = budgeted(tick.parameters.config, budget), next(efforts, None)
        if budget is Budget.RECORDED:
            if tick.recorded and tick.recorded.status is not Status.FALLBACK:
                repeat = tick.recorded.effort
            else:  # Another map or timeout may allow a search that the node never made.
                config = budgeted(config, Budget.ROLLOUTS)
        planner = configured(planner, config)
        yield Step(tick, decide(planner, tick.snapshot, repeat))


def configured(planner: Planner | None, config: PlannerConfig) -> Planner:
    try:
        if planner is None:
            return Planner(config)
        if config != planner.config:
            planner.reconfigure(config)
    except ValueError as error:
        raise InputError(f"the planner cannot take these settings: {error}") from None
    return planner
