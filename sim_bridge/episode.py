"""The record of one episode, kept alike by the bridge node and the benchmark."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym

from risk_planner import CHANNELS, Status

MAX_STEPS = 120
"""Ends a scenario that has no time limit of its own, should the ego never get through."""
_MERGE_STEPS = 17
"""What a crash is charged up to where there is no time limit: the merge at its lowest speed."""
_SPEED_WEIGHT = 0.8
_COLLISION = CHANNELS.index("collision")


@dataclass
class Episode:
    """Call `note_decision` for each decision, and `note_step` after each simulated second."""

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

    def note_step(self, env: gym.Env) -> bool:
        """Record the state that a step has led to, and return whether the episode is over."""
        world: Any = env.unwrapped
        ego = world.vehicle
        reward, cost = reward_and_cost(env)
        self.speeds.append(float(ego.speed))
        self.rewards.append(reward)
        self.costs.append(cost)
        self.full_length = int(world.config.get("duration", _MERGE_STEPS))
        self.crashed |= bool(ego.crashed)
        self.off_road |= not ego.on_road
        terminated = bool(world._is_terminated())
        self.arrived = terminated and not (self.crashed or self.off_road)
        return terminated or bool(world._is_truncated()) or self.steps >= MAX_STEPS

    def as_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return {**dataclasses.asdict(self), "steps": self.steps, "mean_speed": self.mean_speed}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Episode:
        return cls(**{field.name: data[field.name] for field in dataclasses.fields(cls)})

    def describe(self) -> str:
        """Return one line for a person."""
        endings = {
            "CRASHED": self.crashed,
            "LEFT THE ROAD": self.off_road,
            "struck from behind": self.struck_from_behind,
            "arrived": self.arrived,
        }
        ending = next((name for name, holds in endings.items() if holds), "no crash")
        line = (
            f"{self.scenario} {self.algorithm} seed {self.seed}: {ending}, "
            f"{self.steps} steps at {self.mean_speed:.1f} m/s"
        )
        if self.statuses:
            certified = self.statuses.count(Status.CERTIFIED.name)
            line += f", {certified} of {len(self.statuses)} decisions certified"
        return line


def reward_and_cost(env: gym.Env) -> tuple[float, float]:
    """Score the present state as the paper does, each within [0, 1].

    The reward weighs speed, as a share of the top target speed, with highway-env's lane-centring
    score. The cost is the share of the car's width that is outside its lane; a crash costs 1.
    """
    world: Any = env.unwrapped
    ego = world.vehicle
    if ego.crashed or not ego.on_road:
        return 0.0, 1.0
    along, offset = ego.lane.local_coordinates(ego.position)
    pace = _within_unit(ego.speed / max(world.action_type.target_speeds))
    centring = 1 / (1 + 4 * offset**2)
    outside = abs(offset) + (ego.WIDTH - ego.lane.width_at(along)) / 2
    reward = _SPEED_WEIGHT * pace + (1 - _SPEED_WEIGHT) * centring
    return _within_unit(reward), _within_unit(outside / ego.WIDTH)


def _within_unit(value: float) -> float:
    return min(max(float(value), 0.0), 1.0)
