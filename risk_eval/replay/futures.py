"""A few sampled futures of a decision, to show where its risk comes from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_eval.replay.measures import LOOK_AHEAD, MIN_THRESHOLD, intent
from risk_eval.replay.rerun import Step, configured
from risk_planner import CHANNELS, Action, Planner, Scene

_DRAWS = 16, 128, 1024
"""How many futures are drawn, in turn, until one shows the risk; the most only for a grave one."""
_WORST = 3
"""How many of the costliest futures are kept."""
_USUAL = 2
"""How many of the middling ones are kept."""
_MAX_OBJECTS = 3
"""How many objects' tracks are shown in each."""
_LANE_CHANGES = {"left": Action.LANE_LEFT, "right": Action.LANE_RIGHT}


@dataclass(frozen=True)
class Future:
    channel: str | None
    """The cost channel that it burdens most, for its threshold; None if it costs nothing."""
    tracks: NDArray[np.float64]
    """[1 + objects, seconds + 1, 2] x and y, the ego first."""


class Futures:
    """Give it every step, in order.

    It has a planner of its own, since a forecast would change the replayed planner's memory.
    """

    def __init__(self) -> None:
        self._planner: Planner | None = None
        self._gravest = 0.0

    def of(self, step: Step) -> list[Future]:
        """The ego takes the chosen action, and then the default policy."""
        scene, decision = step.tick.snapshot.scene, step.decision
        if scene is None or (risk := decision.risk) is None:
            return []
        config = step.tick.parameters.config.updated({"threads": 1})
        planner = self._planner = configured(self._planner, config)
        thresholds = np.maximum(decision.thresholds, MIN_THRESHOLD)
        gravity = np.array(risk.cvar) / thresholds * bool(risk.rollouts)
        is_grave = gravity.max() > self._gravest / 2
        self._gravest = max(self._gravest, gravity.max())
        try:
            action = _first_action(planner, scene, step)
            for rollouts in _DRAWS[: 3 if is_grave else 2 if gravity.any() else 1]:
                forecast = planner.forecast(scene, planner.config.horizon, None, [action], rollouts)
                if forecast.losses[:, gravity.argmax()].any():
                    break
        except ValueError:  # With no memory of commands, it may find the ego on no lane.
            return []
        shares = forecast.losses / thresholds
        order = np.lexsort((-shares.max(axis=1), -shares[:, gravity.argmax()]))
        kept = [*order[:_WORST], *order[len(order) // 2 :][:_USUAL]]
        tracks = forecast.tracks[kept][..., :2].swapaxes(1, 2)

        blamed = {culprit for each in decision.risks for culprit in each.culprits}
        closest = np.linalg.norm(tracks[:, 1:] - tracks[:, :1], axis=-1).min(axis=(0, 2))
        ranks = [
            (key not in risk.culprits, key not in blamed, distance)
            for key, distance in zip(forecast.ids, closest, strict=True)
        ]
        objects = sorted(range(len(ranks)), key=ranks.__getitem__)[:_MAX_OBJECTS]
        bodies = [0, *(1 + place for place in objects)]
        return [
            Future(CHANNELS[share.argmax()] if share.any() else None, track[bodies])
            for share, track in zip(shares[kept], tracks, strict=True)
        ]


def _first_action(planner: Planner, scene: Scene, step: Step) -> Action:
    """A forecast knows only what the ego is seen to do, so it may miss a lane change under way."""
    decision, manoeuvre = step.decision, intent(step)
    change = _LANE_CHANGES.get(manoeuvre[0], decision.action) if manoeuvre else decision.action
    if change == decision.action:
        return change
    steps = min(LOOK_AHEAD, len(decision.path) - 1, planner.config.horizon)
    x, y, heading, _ = decision.path[steps]

    def aside(action: Action) -> float:
        ends = planner.forecast(scene, steps, None, [action], _DRAWS[0]).tracks[:, -1, 0, :2]
        return float(np.median(np.abs((ends - (x, y)) @ (-np.sin(heading), np.cos(heading)))))

    return min(decision.action, change, key=aside)
