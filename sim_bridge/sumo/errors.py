"""Errors that can be caught without importing libsumo."""

from sim_bridge.simulator import SimulatorError


class JammedError(SimulatorError):
    """This seed's traffic kept the ego from setting off."""
