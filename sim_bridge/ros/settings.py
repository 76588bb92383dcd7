"""The bridge node's parameters."""

from __future__ import annotations

from dataclasses import dataclass

from risk_planner.config import LEARNED_ALGORITHMS, SEARCH_ALGORITHMS
from risk_planner.parameters import ParameterError, Settings, parameter
from risk_planner.ros.parameter_file import read_values
from sim_bridge.scenarios import choose_scenario, world_of
from sim_bridge.simulator import REFERENCES, SimulatorError
from sim_bridge.stress import parse_stress
from sim_bridge.vehicle import VehicleDescription
from sim_bridge.vehicle_simulator import MAX_TIME_LIMIT, MAX_TRIP_LENGTH, Options


@dataclass(frozen=True)
class BridgeSettings(Settings):
    scenario: str = parameter(
        "highway",
        "What to drive: a scenario's name, a SUMO .sumocfg, a Lanelet2 .osm map for errands, a "
        "CommonRoad .xml or .pb recording, or a .json drive.",
    )
    algorithm: str = parameter(
        "w-mcts",
        "A reference drives by itself: idm, idle, sumo, careful or heedless. Under any other name "
        "the ego follows the planner, whatever that runs.",
        choices=SEARCH_ALGORITHMS + LEARNED_ALGORITHMS + REFERENCES,
    )
    seed: int = parameter(
        0,
        "The simulator's seed for the first episode; later ones count up. In a recording, the "
        "cars from this id on are the ego in turn.",
        low=0,
        high=2**62,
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
        20.0, "How long the planner may be silent once it has appeared [s].", low=0.1, high=86_400.0
    )
    params_file: str = parameter("", "The planner's parameter file, whose vehicle is simulated.")
    trip_length: float = parameter(
        0.0,
        "The length of an errand, or of a random trip in SUMO [m]; 0 leaves it to the world.",
        low=0.0,
        high=MAX_TRIP_LENGTH,
    )
    time_limit: float = parameter(
        0.0,
        "The time after which an episode ends [s]; 0 leaves it to the world.",
        low=0.0,
        high=MAX_TIME_LIMIT,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_stress(self.stress)
        object.__setattr__(self, "scenario", choose_scenario(self.scenario))
        try:
            world_of(self.scenario).check_algorithm(self.scenario, self.algorithm)
        except SimulatorError as error:
            raise ParameterError(str(error)) from None

    def options(self) -> Options:
        values = read_values(self.params_file) if self.params_file else {}
        if not world_of(self.scenario).has_vehicle:
            values.pop("max_speed", None)  # The planner's node keeps to its cap in any world.
        vehicle = VehicleDescription.of(values)
        return Options(vehicle, self.trip_length or None, self.time_limit or None)

    @property
    def follows_planner(self) -> bool:
        return self.algorithm not in REFERENCES

    @property
    def needs_planner(self) -> bool:
        return self.follows_planner or self.shadow
