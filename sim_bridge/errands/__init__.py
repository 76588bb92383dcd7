"""Errands: drives from rest between random points of a map, on an empty road."""

from sim_bridge.errands.driving import drive_errand
from sim_bridge.errands.errand import Errand, NoErrandError, draw_errand
from sim_bridge.errands.outcome import Outcome, judge

__all__ = ["Errand", "NoErrandError", "Outcome", "draw_errand", "drive_errand", "judge"]
