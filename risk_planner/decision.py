"""What the planner answers, and how to read why."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum

from risk_planner.config import CHANNELS
from risk_planner.core.pickling import growable

NO_LANE = -1


class Action(IntEnum):
    """A meta-action. For an ego with permitted speeds, FASTER and SLOWER step through those."""

    LANE_LEFT = 0
    """Change to the lane on the left."""
    IDLE = 1
    """Drive on: follow, give way, and change lane where the route needs it."""
    LANE_RIGHT = 2
    """Change to the lane on the right."""
    FASTER = 3
    """Accept a tighter gap where the ego gives way."""
    SLOWER = 4
    """Brake."""


class Status(IntEnum):
    """How far the planner vouches for a decision."""

    CERTIFIED = 0
    """A valid bound from fresh rollouts is within every threshold."""
    UNCERTIFIED = 1
    """The planner chose, but cannot vouch for the choice."""
    FALLBACK = 2
    """No search was possible: slow down."""


@dataclass(frozen=True, slots=True)
class ActionRisk:
    """What fresh rollouts showed of one action, followed by the plan found for it.

    A loss lies in [0, 1]. It is a channel's worst cost until the fallback has made the ego safe;
    or, where the horizon is certified, its cost summed over that and divided by it.
    With no rollouts, which only a very short budget leaves, the risks read 1: nothing is known.
    """

    action: Action
    """The first action of the plan."""
    rollouts: int
    """The number of fresh rollouts that these figures come from."""
    value: float
    """Mean discounted reward, as a share of the most possible. Crashes can make it negative."""
    cvar: tuple[float, ...]
    """Empirical CVaR of each channel's loss."""
    bound: tuple[float, ...]
    """Upper confidence bound on that CVaR, with the Wasserstein margin under W-MCTS."""
    culprits: tuple[int | None, ...]
    """The id of the object that caused most of each channel's loss."""


@dataclass(frozen=True, slots=True)
class Effort:
    """All that is needed to repeat a deadline-bound search exactly."""

    seed: int
    """The seed of the search's sampling."""
    rollouts: int
    """All of its rollouts."""
    search_rollouts: int
    """Those of them that grew the tree."""


@growable
@dataclass(frozen=True, slots=True)
class Decision:
    """One tick's answer. Decisions that differ only in `planning_time` are equal."""

    action: Action
    """The meta-action that was chosen."""
    status: Status
    """How far the planner vouches for it."""
    target_lane: int
    """The `Lane.id` to steer for, or -1 to keep the lane. It is absolute, so that a repeated or
    lost decision does no harm."""
    target_speed: float
    """The speed to make for [m/s]."""
    stamp: float
    """The time of the scene that was planned on [s]."""
    reason: str = ""
    """Why the decision is not CERTIFIED, and any warning, such as that the route is lost."""
    risks: tuple[ActionRisk, ...] = ()
    """One for each action that was available."""
    thresholds: tuple[float, ...] = ()
    """The limit on each channel's bound, in the order of `CHANNELS`."""
    followed: bool = True
    """False if the vehicle was seen not to follow the previous decision."""
    path: tuple[tuple[float, float, float, float], ...] = field(default=(), repr=False)
    """The intended x, y, heading and speed, now and after each 1 s step."""
    seed: int = 0
    """The seed of this tick's sampling."""
    rollouts: int = 0
    """All rollouts: those that grew the tree and those that checked it."""
    search_rollouts: int = 0
    """The rollouts that grew the tree."""
    simulated_steps: int = 0
    """Ego decision steps that were really simulated."""
    planning_time: float = field(default=0.0, compare=False)
    """The wall-clock time that the decision took [s]."""
    trajectory: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    """Rows of time, x, y, heading, speed, acceleration and curvature of the ego's centre, 0.1 s
    apart. Time counts from `stamp`. Empty if there is no plan."""
    indicator: int = 0
    """1 for left, -1 for right, or 0."""
    collision_chance: float = 1.0
    """Upper confidence bound on the chance of a collision before the plan's fallback has made the
    ego safe. 1 if nothing is known."""
    radius: float = 0.0
    """The Wasserstein radius: how far others may stray from the model in a second [m]. It follows
    the model's recent errors, and is 0 except under W-MCTS."""
    stop_within: float = math.inf
    """If no further decision comes, the ego must stand within this distance of the trajectory's
    start, to stay short of what was last known [m]."""

    @property
    def effort(self) -> Effort:
        """What `Planner.plan` needs to repeat this decision."""
        return Effort(self.seed, self.rollouts, self.search_rollouts)

    @property
    def risk(self) -> ActionRisk | None:
        """The chosen action's figures; None for a FALLBACK."""
        return next((risk for risk in self.risks if risk.action == self.action), None)

    def explain(self) -> str:
        """Say, a line an action, which lost to which constraint and through which vehicle."""
        head = f"{self.action.name} is {self.status.name}"
        lines = [f"{head}: {self.reason}" if self.reason else head]
        if chosen := self.risk:
            lines += [self._why_not(risk, chosen) for risk in self.risks if risk is not chosen]
        return "\n".join(lines)

    def _why_not(self, risk: ActionRisk, chosen: ActionRisk) -> str:
        name = risk.action.name
        for k, threshold in enumerate(self.thresholds if risk.rollouts else ()):
            too_high = risk.cvar[k] > threshold
            unproven = risk.bound[k] > threshold and risk.value > chosen.value
            if too_high or (unproven and risk.cvar[k] > chosen.cvar[k]):
                figure = f"CVaR {risk.cvar[k]:.3f}" if too_high else f"bound {risk.bound[k]:.3f}"
                through = "" if risk.culprits[k] is None else f", through object {risk.culprits[k]}"
                return f"{name} lost to {CHANNELS[k]}: {figure} > {threshold:.3f}{through}"
        if risk.value > chosen.value or not risk.rollouts:
            return f"{name} lost for want of evidence: {risk.rollouts} rollouts"
        return f"{name} lost on value: {risk.value:.3f} against {chosen.value:.3f}"
