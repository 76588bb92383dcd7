"""A stochastic model of traffic on a lane graph, and the belief that feeds it. It knows no tree."""

from risk_planner.traffic.simulation import Simulation

__all__ = ["Simulation"]
