"""The tests of UN Regulation 157 and of Euro NCAP. docs/catalogues.md credits their sources."""

from sim_bridge.catalogues.drivers import NCAP_DRIVERS, R157_DRIVERS
from sim_bridge.catalogues.suite import NCAP_SCENARIOS, R157_SCENARIOS, cases

__all__ = ["NCAP_DRIVERS", "NCAP_SCENARIOS", "R157_DRIVERS", "R157_SCENARIOS", "cases"]
