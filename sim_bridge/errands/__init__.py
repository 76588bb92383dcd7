"""Errands: drives from rest between random points of a map, on an empty road."""

from sim_bridge.errands.errand import Errand, draw_errand
from sim_bridge.errands.outcome import Outcome
from sim_bridge.errands.simulator import ErrandSimulator

__all__ = ["Errand", "ErrandSimulator", "Outcome", "draw_errand"]
