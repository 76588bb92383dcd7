"""The road under the car: whether there is any, and its speed limit."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from risk_planner import Ego, Road

OFF_ROAD = 0.5
"""A side of the car that is this far outside every lane and shoulder has left the road [m]."""
_SAME_WAY = math.cos(math.radians(60))
_SEAM = 0.3
"""Straight pieces of a bend leave wedges between them, which are closed by this much [m]."""
_NEAR = 10.0
"""[m]"""
_BATCH = 32


def overhang(road: Road, egos: Sequence[Ego]) -> NDArray[np.float64]:
    """Return how far outside all lanes and shoulders the middle of either side of the car is."""
    pieces = _pieces_of(road)
    centres, headings = _poses(egos)
    to_left = 1j * headings * [ego.width / 2 for ego in egos]
    return np.maximum(pieces.outside(centres + to_left), pieces.outside(centres - to_left))


def speed_limits(road: Road, egos: Sequence[Ego]) -> NDArray[np.float64]:
    """Return the highest limit of the lanes that hold each pose, or infinity if none does."""
    return _pieces_of(road).limits(*_poses(egos))


def _poses(egos: Sequence[Ego]) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    centres = np.array([complex(ego.x, ego.y) for ego in egos])
    return centres, np.exp(1j * np.array([ego.heading for ego in egos]))


class _Pieces:
    """Every straight piece of every centre line. Points are x + iy."""

    def __init__(self, road: Road) -> None:
        lines = [lane.centre @ np.array([1, 1j]) for lane in road.lanes]
        self.starts = np.concatenate([line[:-1] for line in lines])
        steps = np.concatenate([np.diff(line) for line in lines])
        self.lengths = np.abs(steps)
        self.directions = steps / self.lengths
        values = [
            (
                lane.width / 2 + lane.left_shoulder,
                lane.width / 2 + lane.right_shoulder,
                lane.speed_limit,
            )
            for lane in road.lanes
        ]
        self.left, self.right, self.limit = np.repeat(values, [len(x) - 1 for x in lines], axis=0).T
        self._middles = self.starts + steps / 2
        self._reach = self.lengths / 2 + np.maximum(self.left, self.right) + _NEAR

    def outside(self, points: NDArray[np.complex128]) -> NDArray[np.float64]:
        found = np.empty(len(points))
        for batch, _, past_end, aside, edge in self._seen_from(points):
            found[batch] = (np.hypot(past_end, aside) - edge).min(axis=1, initial=_NEAR)
        return np.maximum(found, 0.0)

    def limits(
        self, points: NDArray[np.complex128], headings: NDArray[np.complex128]
    ) -> NDArray[np.float64]:
        found = np.empty(len(points))
        for batch, near, past_end, aside, edge in self._seen_from(points):
            same_way = (headings[batch, None] / self.directions[near]).real > _SAME_WAY
            holds = same_way & (past_end < _SEAM) & (aside <= edge)
            found[batch] = (holds * self.limit[near]).max(axis=1, initial=0.0)
        return np.where(found > 0, found, np.inf)

    def _seen_from(
        self, points: NDArray[np.complex128]
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """Yield a batch of points, the pieces near it, and three distances for each pair.

        They are: past the piece's ends, aside from it, and from it to the road's edge on that side.
        """
        for first in range(0, len(points), _BATCH):
            batch = slice(first, first + _BATCH)
            spread = np.abs(points[batch] - points[first]).max()
            near = np.flatnonzero(np.abs(self._middles - points[first]) < self._reach + spread)
            local = (points[batch, None] - self.starts[near]) / self.directions[near]
            past_end = np.abs(local.real - np.clip(local.real, 0.0, self.lengths[near]))
            edge = np.where(local.imag > 0, self.left[near], self.right[near])
            yield batch, near, past_end, np.abs(local.imag), edge


_pieces_of = functools.lru_cache(maxsize=4)(_Pieces)
