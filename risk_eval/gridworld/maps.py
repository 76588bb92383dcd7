"""Maps from a seed or from a text file."""

from __future__ import annotations

import codecs
from pathlib import Path

import numpy as np

from risk_eval.errors import InputError
from risk_eval.gridworld.exact import constrained_optimum, unconstrained_optimum
from risk_eval.gridworld.world import ALPHA, FREE, GOAL, HAZARD, START, TAU_SHARE, World

_SIZE = 8
_HAZARD_SHARE = 0.5
_MAX_BYTES = 1 << 16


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
        fastest.cvar(ALPHA) >= 1.5 * tau
        and reward_kept(0.7 * tau) >= 0.95
        and reward_kept(tau) <= 0.99
    )


def read_map(path: Path) -> tuple[str, ...]:
    """Read a row from each line. Letter case, blank lines and separators do not matter."""
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is too large to be a map")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text in UTF-8 or UTF-16") from None
    lines = text.upper().replace(",", " ").replace(";", " ").splitlines()
    return tuple(filter(None, ("".join(line.split()) for line in lines)))
