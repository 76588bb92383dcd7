"""What ends each search of a replay."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum

from risk_eval.replay.recording import Recording
from risk_eval.replay.reference import Reference
from risk_planner import PlannerConfig

DEFAULT_ROLLOUTS = 2_000
"""The budget of a replay that must repeat, where the settings give none [rollouts]."""
REPEATED = ("time_budget", "rollout_budget", "seed", "search_share")
"""The settings whose place an earlier search's seed and rollout counts take."""
_EFFORT = (*REPEATED, "algorithm", "threads")
"""The settings on which those counts depend."""


class Budget(Enum):
    RECORDED = "recorded"
    """The recorded decision's seed and rollout counts."""
    REFERENCE = "reference"
    """Those of a stored replay, which searched against the same deadline."""
    ROLLOUTS = "rollouts"
    """A number of rollouts and no deadline, so that the replay repeats."""
    DEADLINE = "deadline"
    """The settings as they are, as in the node."""


def usual_budget(sides: Sequence[Recording], reference: Reference | None = None) -> Budget:
    """Return one budget for all sides. It repeats, unless the user asks for a deadline."""
    if all(map(_keeps_its_effort, sides)):
        return Budget.RECORDED
    limits = {side.parameters().config.time_budget for side in sides}
    if len(limits) == 1 and not any(map(_asks_for_a_deadline, sides)):
        return Budget.ROLLOUTS
    if reference and reference.has_efforts:
        ours = sides[0].parameters().values()
        if all(ours[name] == reference.parameters.get(name) for name in _EFFORT):
            return Budget.REFERENCE
    return Budget.DEADLINE


def budgeted(config: PlannerConfig, budget: Budget) -> PlannerConfig:
    if budget is not Budget.ROLLOUTS:
        return config
    rollouts = config.rollout_budget or DEFAULT_ROLLOUTS
    return config.updated({"time_budget": 0, "rollout_budget": rollouts})


def _keeps_its_effort(side: Recording) -> bool:
    return bool(side.settings and "decision" in side.topics and not side.changed(_EFFORT))


def _asks_for_a_deadline(side: Recording) -> bool:
    """A file that only repeats the default, as the node had it, does not."""
    seconds, default = side.choices.values.get("time_budget"), PlannerConfig().time_budget
    is_usual = seconds == default == side.settings.get("time_budget", default)
    return bool(seconds) and ("time_budget" in side.choices.typed or not is_usual)
