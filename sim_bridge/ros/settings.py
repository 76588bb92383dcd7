"""The bridge node's parameters."""

from __future__ import annotations

from dataclasses import dataclass

from risk_planner.config import LEARNED_ALGORITHMS, SEARCH_ALGORITHMS
from risk_planner.parameters import ParameterError, Settings, parameter
from sim_bridge.scenarios import choose_scenario, references_for
from sim_bridge.simulator import REFERENCES
from sim_bridge.stress import parse_stress


@dataclass(frozen=True)
class BridgeSettings(Settings):
    scenario: str = parameter("highway", "What to drive: a scenario's name, or a .sumocfg file.")
    algorithm: str = parameter(
        "w-mcts",
        "idm, idle and sumo drive by themselves. Any other follows the planner, whatever it runs.",
        choices=SEARCH_ALGORITHMS + LEARNED_ALGORITHMS + REFERENCES,
    )
    seed: int = parameter(
        0, "The simulator's seed for the first episode; later ones count up.", low=0, high=2**62
    )
    episodes: int = parameter(1, "How many episodes to drive.", low=1, high=1_000_000)
    realtime: bool = parameter(False, "Run by the wall clock, and never wait for a decision.")
    window: bool = parameter(False, "Show the drive, at its natural speed.")
    stress: str = parameter("none", "none, all, or names of stress settings joined by +.")
    summary: str = parameter("", "A JSON file for the results.")
    shadow: bool = parameter(False, "With a reference: let a planner see and answer every step.")
    startup_timeout: float = parameter(
        300.0, "How long the planner may take to appear [s].", low=0.1, high=86_400.0
    )
    planner_timeout: float = parameter(
        20.0, "How long it may then be silent [s].", low=0.1, high=86_400.0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_stress(self.stress)
        object.__setattr__(self, "scenario", choose_scenario(self.scenario))
        if not self.follows_planner and self.algorithm not in references_for(self.scenario):
            raise ParameterError(
                f"algorithm {self.algorithm} drives only SUMO's scenarios, not {self.scenario}"
            )

    @property
    def follows_planner(self) -> bool:
        return self.algorithm not in REFERENCES

    @property
    def needs_planner(self) -> bool:
        return self.follows_planner or self.shadow
