"""Samples of the near future, for checking the model against what really happened."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_planner.costs import LASTING
from risk_planner.rollout.simulator import RolloutSimulator
from risk_planner.search import DEFAULT_POLICY, WIDTH


@dataclass(frozen=True)
class Forecast:
    """Sampled futures of a scene, as `Planner.forecast` returns them."""

    ids: tuple[int, ...]
    """The objects that were simulated."""
    tracks: NDArray[np.float64]
    """[rollouts, steps + 1, 1 + len(ids), 4] x, y, heading and speed each step, the ego first."""
    losses: NDArray[np.float64]
    """[rollouts, channels] Mean cost a step. A crash is charged for every step that is left."""


def run_forecast(
    simulator: RolloutSimulator, steps: int, actions: Sequence[int], rollouts: int, seed: int
) -> Forecast:
    """Roll the loaded scene out: first by `actions`, then by the default policy."""
    if steps < 1 or rollouts < 1:
        raise ValueError(f"steps and rollouts must be positive, not {steps} and {rollouts}")
    ids = tuple(i for i in simulator.ids if i is not None)
    tracks, losses = [], []
    for first in range(0, rollouts, WIDTH):
        simulator.reset(seed + first)
        states, total = [simulator.states()], np.zeros((len(LASTING), WIDTH))
        for step in range(steps):
            _, costs, _ = simulator.step(actions[step] if step < len(actions) else DEFAULT_POLICY)
            costs[list(LASTING)] *= steps - step
            total += costs
            states.append(simulator.states())
        tracks.append(np.stack(states, axis=1)[:, :, : 1 + len(ids)])
        losses.append(total.T / steps)
    return Forecast(ids, np.concatenate(tracks)[:rollouts], np.concatenate(losses)[:rollouts])
