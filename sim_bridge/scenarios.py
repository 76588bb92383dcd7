"""Every scenario's name, and the simulator that it opens."""

from __future__ import annotations

from risk_planner.parameters import choose
from sim_bridge.highway_env import references as highway_references
from sim_bridge.highway_env.scenarios import SCENARIOS
from sim_bridge.highway_env.simulator import HighwaySimulator
from sim_bridge.simulator import REFERENCES, Simulator, SimulatorError

SUMO_SCENARIOS = tuple(
    f"sumo-{name}{traffic}"
    for name in ("motorway", "merge", "exit", "crossroads", "roundabout", "signals", "town")
    for traffic in ("", "-dense")
)


def choose_scenario(scenario: str) -> str:
    """Return a scenario's proper name, or the path of a SUMO configuration as it is."""
    if scenario.lower().endswith(".sumocfg"):
        return scenario
    return choose("scenario", scenario, SCENARIOS + SUMO_SCENARIOS)


def is_sumo(scenario: str) -> bool:
    return scenario in SUMO_SCENARIOS or scenario.lower().endswith(".sumocfg")


def references_for(scenario: str) -> tuple[str, ...]:
    """Return those of `simulator.REFERENCES` that can drive a scenario."""
    return REFERENCES if is_sumo(scenario) else highway_references.REFERENCES


def open_simulator(scenario: str, stress: str = "none") -> Simulator:
    """Open a scenario by name, or a `.sumocfg` file. Close it after use."""
    scenario = choose_scenario(scenario)
    if not is_sumo(scenario):
        return HighwaySimulator(scenario, stress)
    try:
        from sim_bridge.sumo.simulator import SumoSimulator
    except ImportError as error:
        raise SimulatorError(
            f"{scenario} needs the sumo extra ({error}). In a clone, scripts/drive installs it; "
            'elsewhere, run: pip install ".[sumo]"'
        ) from None
    return SumoSimulator(scenario, stress)
