"""What a caller may tell a search about one decision, besides its model and its thresholds."""

from __future__ import annotations

import math
from typing import NamedTuple

MIN_GAIN = 0.01
"""A difference in value, or in mean loss, that is smaller than this is not acted on."""


class Preference(NamedTuple):
    """A default action, which is chosen unless the evidence for another outweighs it."""

    action: int | None = None
    min_gain: float = MIN_GAIN
    """It is given up only for this much more value."""
    fades_at: float = math.inf
    """The preference weakens as the tree grows, and ends at this many rollouts."""

    def strength(self, tree_rollouts: int) -> float:
        """Return what is left of the preference, from 1 down to 0."""
        return 1.0 - tree_rollouts / max(self.fades_at, 1)


class Commitment(NamedTuple):
    """Asks for a bound on the first action and a fallback after it, and not on the whole plan."""

    fallbacks: int = 1
    """How many the model has. Any one that is safe will do."""
    rare_chance: float = 0.0
    """The chance of a rare event in a world, if the model can draw more of them on request."""
    deterministic: bool = False
    """All worlds are alike, so the search ends after a few, unless it has a rollout budget."""


class SearchOptions(NamedTuple):
    """The defaults give the paper's search."""

    preference: Preference = Preference()
    commitment: Commitment | None = None
    horizon: int | None = None
    """The steps to look ahead, if they are fewer than configured."""
    tree_scale: float = 1.0
    """A factor on `search_share`."""
    radius_factor: float = 1.0
    """A factor on `radius_floor`: the model's recent errors over its usual ones."""
    projected_rollouts: int = 0
    """The check of a whole plan backs the action that would win after at least this many rollouts.
    Without that, a short check backs one that is safe enough to be certified by few."""
