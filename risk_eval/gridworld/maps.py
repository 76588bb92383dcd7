"""Maps from a seed or from a text file."""

from __future__ import annotations

from pathlib import Path

import charset_normalizer
import numpy as np

from risk_eval.gridworld.exact import constrained_optimum, unconstrained_optimum
from risk_eval.gridworld.world import ALPHA, FREE, GOAL, HAZARD, START, TAU_SHARE, World
from risk_planner.core.errors import InputError

_SIZE = 8
"""The side of a random map [cells]."""
_HAZARD_SHARE = 0.5
"""The chance that a cell of a random map is a hazard."""
_BINDING_RISK = 1.5
"""The constraint binds if the fastest policy has a CVaR of at least this [tau]."""
_BINDING_REWARD = 0.99
"""It must also leave the optimum no more than this share of the fastest policy's reward."""
_FEASIBLE_RISK = 0.7
"""The constraint is feasible if a good reward can be had within this CVaR [tau]."""
_FEASIBLE_REWARD = 0.95
"""A good reward is at least this share of the fastest policy's."""
_MAX_BYTES = 1 << 16
"""The largest map file that is read [bytes]."""


def random_map(seed: int) -> tuple[str, ...]:
    """Draw maps until the constraint, at the default settings, binds and is feasible."""
    random = np.random.default_rng(seed)
    while True:
        marks = np.where(random.random((_SIZE, _SIZE)) < _HAZARD_SHARE, HAZARD, FREE)
        marks[0, 0], marks[-1, -1] = START, GOAL
        rows = tuple("".join(row) for row in marks)
        if _poses_the_problem(World(rows)):
            return rows


def _poses_the_problem(world: World) -> bool:
    """Waiting at the start may be within tau, so feasible has to mean with a good reward."""
    tau, fastest = TAU_SHARE * world.horizon, unconstrained_optimum(world)

    def reward_kept(limit: float) -> float:
        best = constrained_optimum(world, limit, ALPHA)
        return best.reward / fastest.reward if best else 0.0

    return (
        fastest.cvar(ALPHA) >= _BINDING_RISK * tau
        and reward_kept(_FEASIBLE_RISK * tau) >= _FEASIBLE_REWARD
        and reward_kept(tau) <= _BINDING_REWARD
    )


def read_map(path: Path) -> tuple[str, ...]:
    """Read a row from each line. Letter case, blank lines and separators do not matter."""
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is too large to be a map")
    text = charset_normalizer.from_bytes(data, cp_isolation=["utf_8", "utf_16"]).best()
    if text is None:
        raise InputError(f"{path} is not text in UTF-8 or UTF-16")
    lines = str(text).upper().replace(",", " ").replace(";", " ").splitlines()
    return tuple(filter(None, ("".join(line.split()) for line in lines)))
