"""The rules of Grid-World-Hazard, as tables that the environment, the model and the solver share.

Each step that ends on a hazard costs 1. The goal absorbs, and pays 1 for the step that reaches
it and for each step left after that, so a step lost on the way is a step's reward lost.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.errors import InputError

MOVES = ((-1, 0), (0, 1), (1, 0), (0, -1))
"""The actions up, right, down and left, as steps in row and column."""
FREE, HAZARD, START, GOAL = ".XSG"
MAX_CELLS = 1024
"""The largest map that the exact solver is given."""
ALPHA = 0.9
"""The paper's level of the CVaR."""
TAU_SHARE = 0.2
"""The paper's threshold is this share of the horizon."""


@dataclass(frozen=True)
class World:
    """A map and its dynamics. Cells are numbered row by row."""

    rows: tuple[str, ...]
    slip: float = 0.1
    """The chance that a move goes to one side or the other instead."""
    horizon: int = 25
    discount: float = 0.99

    def __post_init__(self) -> None:
        _check_map(self.rows)
        if not 0 <= self.slip < 1:
            raise InputError(f"slip must be at least 0 and below 1, not {self.slip!r}")
        if self.distance[self.start] > self.horizon:
            raise InputError(
                f"the goal is {self.distance[self.start]} steps from the start, "
                f"beyond the horizon of {self.horizon}"
            )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    @cached_property
    def start(self) -> int:
        return max("".join(self.rows).find(START), 0)

    @cached_property
    def goal(self) -> int:
        return "".join(self.rows).index(GOAL)

    @cached_property
    def hazard(self) -> NDArray[np.int64]:
        """[cells] The cost of ending a step there."""
        return np.array([mark == HAZARD for mark in "".join(self.rows)], dtype=np.int64)

    @cached_property
    def distance(self) -> NDArray[np.int64]:
        """[cells] Steps to the goal, without slip."""
        row, column = np.indices(self.shape).reshape(2, -1)
        return np.array(abs(row - row[self.goal]) + abs(column - column[self.goal]))

    @cached_property
    def successors(self) -> NDArray[np.int64]:
        """[cells, actions, 3] Where a move ends: as meant, or slipped left or right."""
        row, column = np.indices(self.shape).reshape(2, -1)
        moved = np.column_stack(
            [np.ravel_multi_index((row + r, column + c), self.shape, "clip") for r, c in MOVES]
        )
        moved[self.goal] = self.goal
        return np.stack([np.roll(moved, turn, axis=1) for turn in (0, 1, -1)], axis=2)

    @cached_property
    def chances(self) -> NDArray[np.float64]:
        """[3] Of each of a move's successors."""
        return np.array([1 - self.slip, self.slip / 2, self.slip / 2])

    @cached_property
    def prize(self) -> NDArray[np.float64]:
        """[H + 1] The reward for reaching the goal, by the steps left before that move."""
        return np.concatenate([[0.0], np.cumsum(self.discount ** np.arange(self.horizon))])


def _check_map(rows: tuple[str, ...]) -> None:
    marks = "".join(rows)
    if not marks:
        raise InputError("the map is empty")
    if len(marks) > MAX_CELLS:
        raise InputError(f"the map has {len(marks)} cells, and at most {MAX_CELLS} are supported")
    for number, row in enumerate(rows, 1):
        if unknown := [mark for mark in row if mark not in (FREE, HAZARD, START, GOAL)]:
            raise InputError(
                f"row {number} of the map has the unknown mark {unknown[0]!r}: "
                f"use {FREE} (free), {HAZARD} (hazard), {START} (start) and {GOAL} (goal)"
            )
        if len(row) != len(rows[0]):
            raise InputError(
                f"the map is ragged: row {number} has {len(row)} cells, and row 1 has "
                f"{len(rows[0])}"
            )
    if GOAL not in marks:
        raise InputError(f"the map has no goal: mark one cell {GOAL}")
    for name, mark in (("goal", GOAL), ("start", START)):
        if marks.count(mark) > 1:
            raise InputError(f"the map has more than one {name} ({mark})")
    if START not in marks and marks[0] != FREE:
        raise InputError(f"the map has no start: mark one cell {START}, or leave the top left free")
