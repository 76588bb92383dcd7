"""Risk-constrained Monte Carlo tree search over any compiled model. It knows no cars."""

from risk_planner.core.model import DEFAULT_POLICY, OPEN_LOOP, WIDTH, Batch, ModelSpec, mix
from risk_planner.search.options import Commitment, Preference, SearchOptions
from risk_planner.search.search import Outcome, Search

__all__ = [
    "DEFAULT_POLICY",
    "OPEN_LOOP",
    "WIDTH",
    "Batch",
    "Commitment",
    "ModelSpec",
    "Outcome",
    "Preference",
    "Search",
    "SearchOptions",
    "mix",
]
