"""From a search's outcome to what a Decision says of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from risk_planner.config import CHANNELS
from risk_planner.decision import Action, ActionRisk, Decision, Status
from risk_planner.search import Outcome


def with_evidence(
    decision: Decision,
    outcome: Outcome,
    thresholds: tuple[float, ...],
    ids: Sequence[int | None],
    doubts: Sequence[str],
) -> Decision:
    """Add the search's status and estimates. `ids` are those of the model's cars after the ego.

    `doubts` name what the search left out, so with any there is no bound on a collision.
    """
    estimates, culprits = outcome.estimates, [None, *ids]
    risks = {
        action: ActionRisk(
            action=Action(action),
            rollouts=int(estimates.rollouts[action]),
            value=float(estimates.value[action]),
            cvar=tuple(estimates.cvar[action].tolist()),
            bound=tuple(estimates.bound[action].tolist()),
            culprits=tuple(culprits[car] for car in outcome.blame[action].argmax(axis=1)),
        )
        for action in outcome.actions
    }
    return replace(
        decision,
        status=Status.CERTIFIED if outcome.certified and not doubts else Status.UNCERTIFIED,
        reason="; ".join(
            filter(None, [*doubts, _excesses(risks[outcome.action], thresholds), decision.reason])
        ),
        risks=tuple(risks.values()),
        thresholds=thresholds,
        collision_chance=1.0 if doubts else float(estimates.chance[outcome.action]),
        seed=outcome.effort.seed,
        rollouts=outcome.effort.rollouts,
        search_rollouts=outcome.effort.search_rollouts,
        simulated_steps=outcome.steps,
    )


def _excesses(risk: ActionRisk, thresholds: Sequence[float]) -> str:
    if not risk.rollouts:
        return "the budget left no rollouts for the risk check"
    return "; ".join(
        f"{channel} bound {bound:.3f} > {threshold:.3f} (CVaR {cvar:.3f}, {risk.rollouts} rollouts)"
        for channel, cvar, bound, threshold in zip(
            CHANNELS, risk.cvar, risk.bound, thresholds, strict=True
        )
        if bound > threshold
    )
