"""The record of one episode, kept alike by the bridge node and the benchmark."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from risk_planner import CHANNELS, Status

_SPEED_WEIGHT = 0.8
_COLLISION = CHANNELS.index("collision")
HARD_BRAKING = 4.5
"""Braking past this is an emergency [m/s^2]."""


@dataclass
class Conduct:
    """How a real vehicle drove among other traffic."""

    time: float = 0.0
    """From the start to the arrival, or to whatever else ended the episode [s]."""
    distance: float = 0.0
    """[m]"""
    struck: bool = False
    """The episode ended in a collision that was another's doing. That is not `crashed`."""
    red_lights_run: int = 0
    deadlocked: bool = False
    """The ego stood for long with nothing to wait for, which ended the episode."""
    lost_route: bool = False
    """It took another road than its route's, which ended the episode."""
    motorway_stops: int = 0
    """Stops on a motorway or its ramps with no queue ahead, as for an exit or a merge."""
    hardest_braking: float = 0.0
    """The ego's own [m/s^2]."""
    forced_braking: float = 0.0
    """The hardest that a car with priority had to brake for the ego [m/s^2]."""
    lane_changes: int = 0
    lane_changes_taken_back: int = 0
    speed_jumps: int = 0
    """Chatter: how often the target speed jumped, straight after a jump the other way."""

    @property
    def braked_hard(self) -> bool:
        return max(self.hardest_braking, self.forced_braking) > HARD_BRAKING


@dataclass
class Episode:
    """The driver calls `note_decision`, and the simulator fills in the rest. A step is 1 s."""

    scenario: str
    algorithm: str
    seed: int
    crashed: bool = False
    off_road: bool = False
    arrived: bool = False
    struck_from_behind: bool = False
    """A recorded car, which cannot react, ran into the ego. That is not counted as `crashed`."""
    full_length: int = 0
    """The steps that the scenario lasts when nothing ends it early."""

    # One entry a step.
    speeds: list[float] = field(default_factory=list)
    rewards: list[float] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)

    # One entry a decision.
    decision_steps: list[int] = field(default_factory=list)
    """The index of the step that the decision was made for."""
    statuses: list[str] = field(default_factory=list)
    collision_bounds: list[float | None] = field(default_factory=list)
    rollouts: list[int] = field(default_factory=list)
    planning_times: list[float] = field(default_factory=list)

    conduct: Conduct | None = None
    """Only SUMO's scenarios record it."""

    @property
    def steps(self) -> int:
        return len(self.speeds)

    @property
    def mean_speed(self) -> float:
        return sum(self.speeds) / max(self.steps, 1)

    def note_decision(self, decision: Any) -> None:
        """Record a `Decision`, from the library or from its message."""
        chosen = [risk for risk in decision.risks if risk.action == decision.action]
        self.decision_steps.append(self.steps)
        self.statuses.append(Status(decision.status).name)
        self.collision_bounds.append(float(chosen[0].bound[_COLLISION]) if chosen else None)
        self.rollouts.append(int(decision.rollouts))
        self.planning_times.append(float(decision.planning_time))

    def as_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return {**dataclasses.asdict(self), "steps": self.steps, "mean_speed": self.mean_speed}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Episode:
        known = {field.name for field in dataclasses.fields(cls)} - {"conduct"}
        conduct = Conduct(**data["conduct"]) if data.get("conduct") else None
        return cls(**{name: data[name] for name in known}, conduct=conduct)

    def describe(self) -> str:
        """Return one line for a person."""
        conduct = self.conduct or Conduct()
        endings = {
            "CRASHED": self.crashed,
            "LEFT THE ROAD": self.off_road,
            "struck from behind": self.struck_from_behind,
            "struck": conduct.struck,
            "DEADLOCKED": conduct.deadlocked,
            "lost its route": conduct.lost_route,
            "arrived": self.arrived,
            "out of time": self.conduct is not None and self.steps >= self.full_length,
        }
        ending = next((name for name, holds in endings.items() if holds), "no crash")
        line = (
            f"{self.scenario} {self.algorithm} seed {self.seed}: {ending}, "
            f"{self.steps} steps at {self.mean_speed:.1f} m/s"
        )
        if conduct.red_lights_run:
            line += f", RED LIGHTS RUN: {conduct.red_lights_run}"
        if self.statuses:
            certified = self.statuses.count(Status.CERTIFIED.name)
            line += f", {certified} of {len(self.statuses)} decisions certified"
        return line


def score(pace: float, offset: float, width: float, lane_width: float) -> tuple[float, float]:
    """Return the paper's reward and cost, each within [0, 1], for a car that is on the road.

    The reward weighs `pace`, a share of the top speed, with highway-env's lane-centring score.
    The cost is the share of the car's width that is outside its lane.
    """
    centring = 1 / (1 + 4 * offset**2)
    outside = abs(offset) + (width - lane_width) / 2
    reward = _SPEED_WEIGHT * _within_unit(pace) + (1 - _SPEED_WEIGHT) * centring
    return _within_unit(reward), _within_unit(outside / width)


def _within_unit(value: float) -> float:
    return min(max(float(value), 0.0), 1.0)
