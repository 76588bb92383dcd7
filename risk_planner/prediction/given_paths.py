"""The paths that the vehicle's own stack predicts, as the model holds them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from risk_planner.core.structs import Array, Matrix
from risk_planner.scene import MAX_COORDINATE, Vehicle
from risk_planner.world.records import MAX_PATHS, PATH_INTERVAL, PATH_POINTS
from risk_planner.world.state import Root

_TIMES = np.arange(PATH_POINTS) * PATH_INTERVAL
_PRIOR_ODDS = 1.0
"""Of the given paths together against the planner's own orderly road user, by judgement."""


def stage_paths(root: Root, index: int, vehicle: Vehicle, origin: Array, evidence: float) -> None:
    """Put an object's likeliest paths at the root, with their odds. Unusable ones are left out."""
    paths = sorted(_usable(vehicle), key=lambda pair: -pair[0])[:MAX_PATHS]
    if not paths:
        return
    points = root.given_paths.reshape(-1, MAX_PATHS, PATH_POINTS)[index]
    for row, (_, path) in zip(points, paths, strict=False):
        row["x"], row["y"] = (_at_times(path, vehicle) - origin).T
    chances, initial = np.array([chance for chance, _ in paths]), root.initial_states[index]
    initial["path_shares"] = 1.0
    initial["path_shares"][: len(paths) - 1] = np.cumsum(chances[:-1]) / chances.sum()
    initial["path_odds"] = _PRIOR_ODDS * min(chances.sum(), 1.0) * math.exp(evidence)


def _usable(vehicle: Vehicle) -> Iterator[tuple[float, Matrix]]:
    for prediction in vehicle.predictions:
        try:
            path = np.asarray(prediction.path, np.float64)
        except (TypeError, ValueError):
            continue
        if path.ndim == 2 and path.shape[1] == 3 and 0 < prediction.probability < math.inf:
            path = path[(path[:, 0] > 0) & (np.abs(path) <= MAX_COORDINATE).all(axis=1)]
            if len(path) and (np.diff(path[:, 0]) > 0).all():
                yield prediction.probability, path


def _at_times(path: Matrix, vehicle: Vehicle) -> Matrix:
    """Return x and y at `_TIMES`. It starts at the object, and goes on at its last velocity."""
    path = np.vstack([(0.0, vehicle.x, vehicle.y), path])
    rate = (path[-1] - path[-2]) / (path[-1, 0] - path[-2, 0])
    path = np.vstack([path, path[-1] + rate * _TIMES[-1]])
    return np.column_stack([np.interp(_TIMES, path[:, 0], column) for column in path.T[1:]])
