"""Errands: drives from rest between random points of a map, on an empty road."""

from risk_eval.errands.driving import drive_errand
from risk_eval.errands.errand import Errand, NoErrandError, draw_errand
from risk_eval.errands.outcome import Outcome, judge

__all__ = ["Errand", "NoErrandError", "Outcome", "draw_errand", "drive_errand", "judge"]
