"""Short seeded drives in which somebody makes a rare move, each with a harmless twin."""

from sim_bridge.hazards.references import DRIVERS
from sim_bridge.hazards.simulator import HazardSimulator, Outcome
from sim_bridge.hazards.suite import GROUPS, KINDS, SCENARIOS, draw_case

__all__ = ["DRIVERS", "GROUPS", "KINDS", "SCENARIOS", "HazardSimulator", "Outcome", "draw_case"]
