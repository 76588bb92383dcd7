"""The record of one episode, kept alike by the bridge node and the benchmark."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from risk_planner import CHANNELS, Status

HARD_BRAKING = 4.5
"""Braking past this is an emergency [m/s^2]."""
_SPEED_WEIGHT = 0.8
"""The share of the paper's reward that is for speed. The rest is for keeping to a lane's centre."""
_CENTRING_COST = 4.0
"""How fast highway-env's lane-centring score falls with the offset [1/m^2]."""
_COLLISION = CHANNELS.index("collision")


@dataclass
class Conduct:
    """How the simulated vehicle drove, in any world but highway-env."""

    time: float = 0.0
    """From the start to the arrival, or to whatever else ended the episode [s]."""
    distance: float = 0.0
    """How far the ego drove [m]."""
    struck: bool = False
    """In SUMO, a vehicle hit the ego and was to blame, which ended the episode."""
    red_lights_run: int = 0
    """How often the front bumper got 0.5 m past a stop line whose light was red."""
    deadlocked: bool = False
    """The ego stood with nothing to wait for, 20 s in SUMO or 8 s on an errand, which ended it."""
    lost_route: bool = False
    """In SUMO, it took another road than its route's, which ended the episode."""
    motorway_stops: int = 0
    """In SUMO, its stops on a motorway or a ramp with no queue ahead, as for an exit or a merge."""
    hardest_braking: float = 0.0
    """The ego's own hardest braking [m/s^2]."""
    forced_braking: float = 0.0
    """In SUMO, the hardest that a car with priority had to brake for the ego [m/s^2]."""
    lane_changes: int = 0
    """How often the ego began to make for another lane."""
    lane_changes_taken_back: int = 0
    """The lane changes that undid one of the last 5 s."""
    speed_jumps: int = 0
    """How often the target speed jumped by over 2 m/s, within 2 s of a jump the other way."""
    blameless_contacts: int = 0
    """The contacts that were not the ego's doing, as when a person walks into it at rest."""
    out_of_time: bool = False
    """The time limit ended a trip before the ego had arrived."""

    @property
    def braked_hard(self) -> bool:
        """Whether the ego braked past 4.5 m/s^2, or made a car with priority do so."""
        return max(self.hardest_braking, self.forced_braking) > HARD_BRAKING


@dataclass
class Episode:
    """The driver calls `note_decision`, and the simulator fills in the rest. A step is 1 s."""

    scenario: str
    """The name of the scenario."""
    algorithm: str
    """The planner's algorithm, or the reference that drove."""
    seed: int
    """The seed of the world, or in a recording the id of the car whose place the ego took."""
    crashed: bool = False
    """The ego caused a collision. In highway-env and in the hazards, any collision counts."""
    off_road: bool = False
    """The ego left the road. Outside highway-env, a side of it was over 0.5 m off."""
    arrived: bool = False
    """The ego reached its destination, in a scenario that has one."""
    struck_from_behind: bool = False
    """A vehicle ran into the ego's tail and was to blame."""
    full_length: int = 0
    """The steps that the scenario lasts when nothing ends it early."""
    speeds: list[float] = field(default_factory=list)
    """The ego's speed in each step [m/s]."""
    rewards: list[float] = field(default_factory=list)
    """The paper's reward for each step, from 0 to 1. Only highway-env and SUMO give one."""
    costs: list[float] = field(default_factory=list)
    """The paper's cost for each step, from 0 to 1. Only highway-env and SUMO give one."""
    decision_steps: list[int] = field(default_factory=list)
    """The index of the step that each decision was made for."""
    statuses: list[str] = field(default_factory=list)
    """The name of each decision's status."""
    collision_bounds: list[float | None] = field(default_factory=list)
    """Each decision's bound on the CVaR of a collision, if it has one."""
    rollouts: list[int] = field(default_factory=list)
    """The number of rollouts behind each decision."""
    planning_times: list[float] = field(default_factory=list)
    """The wall-clock time of each decision [s]."""
    conduct: Conduct | None = None
    """How the simulated vehicle drove. highway-env does not record it."""

    @property
    def steps(self) -> int:
        """The number of steps that were driven."""
        return len(self.speeds)

    @property
    def mean_speed(self) -> float:
        """The mean of `speeds` [m/s]."""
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
        """Return the episode that `as_dict` gave, in this release or an earlier one."""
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
            "out of time": conduct.out_of_time,
        }
        ending = next((name for name, holds in endings.items() if holds), "no crash")
        line = (
            f"{self.scenario} {self.algorithm} seed {self.seed}: {ending}, "
            f"{self.steps} steps at {self.mean_speed:.1f} m/s"
        )
        if conduct.red_lights_run:
            line += f", RED LIGHTS RUN: {conduct.red_lights_run}"
        if conduct.blameless_contacts:
            line += f", contacts that were not its doing: {conduct.blameless_contacts}"
        if self.statuses:
            certified = self.statuses.count(Status.CERTIFIED.name)
            line += f", {certified} of {len(self.statuses)} decisions certified"
        return line


def score(pace: float, offset: float, width: float, lane_width: float) -> tuple[float, float]:
    """Return the paper's reward and cost, each within [0, 1], for a car that is on the road.

    The reward weighs `pace`, a share of the top speed, with highway-env's lane-centring score.
    The cost is the share of the car's width that is outside its lane.
    """
    centring = 1 / (1 + _CENTRING_COST * offset**2)
    outside = abs(offset) + (width - lane_width) / 2
    reward = _SPEED_WEIGHT * _within_unit(pace) + (1 - _SPEED_WEIGHT) * centring
    return _within_unit(reward), _within_unit(outside / width)


def _within_unit(value: float) -> float:
    return min(max(float(value), 0.0), 1.0)
