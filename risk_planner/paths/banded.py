"""Symmetric, positive definite equations with a narrow band, for kernels."""

from __future__ import annotations

from risk_planner.core.jit import inner
from risk_planner.core.structs import Matrix

WIDTH = 4
"""The diagonal, and the bands on one side of it."""


@inner
def add_square(bands: Matrix, first: int, stencil: tuple[float, ...], weight: float) -> None:
    """Add the Hessian of half the weighted square of a stencil, which starts at this unknown."""
    for j in range(WIDTH):
        for k in range(j, WIDTH):
            bands[first + j, k - j] += weight * stencil[j] * stencil[k]


@inner
def solve(bands: Matrix, sides: Matrix) -> None:
    """Replace each right-hand side by its solution, by LDL. `bands[i, k]` is at i + k, i."""
    count, columns = sides.shape
    for i in range(count):
        for j in range(1, min(WIDTH, count - i)):
            factor = bands[i, j] / bands[i, 0]
            for k in range(j, WIDTH):
                bands[i + j, k - j] -= factor * bands[i, k]
            for column in range(columns):
                sides[i + j, column] -= factor * sides[i, column]
    for i in range(count - 1, -1, -1):
        for column in range(columns):
            for j in range(1, min(WIDTH, count - i)):
                sides[i, column] -= bands[i, j] * sides[i + j, column]
            sides[i, column] /= bands[i, 0]
