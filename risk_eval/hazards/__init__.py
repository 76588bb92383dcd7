"""Short seeded drives in which somebody makes a rare move, each with a harmless twin."""

from risk_eval.hazards.driving import Outcome, drive_case, judge
from risk_eval.hazards.references import DRIVERS
from risk_eval.hazards.suite import GROUPS, KINDS, SCENARIOS, draw_case

__all__ = ["DRIVERS", "GROUPS", "KINDS", "SCENARIOS", "Outcome", "draw_case", "drive_case", "judge"]
