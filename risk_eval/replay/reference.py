"""A replay's stored JSON result, to compare with."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from risk_eval.replay.results import ROWS_BEGIN, VERSION
from risk_planner import Status
from risk_planner.core.errors import InputError
from risk_planner.decision import Effort

_MAX_PART = 1_000_000
"""The longest summary, and the longest line of a decision [bytes]."""
_MAX_REFORMATTED = 200_000_000
"""A file that is not laid out as it was written has to be read at once [bytes]."""
_TRAJECTORY_COLUMNS = 7
_EFFORT_KEYS = ("seed", "rollouts", "search_rollouts")


class Reference:
    """Checks the whole file at once, so that no replay is wasted on it. Raises InputError."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as (head, rows):
            self.parameters = dict(head.get("parameters", {}))
            efforts = [all(type(row.get(key)) is int for key in _EFFORT_KEYS) for row in rows]
        self.has_efforts = all(efforts)
        """Whether it holds what is needed to repeat its searches."""

    def rows(self) -> Iterator[dict[str, Any]]:
        with self._opened() as (_, rows):
            yield from rows

    def efforts(self) -> Iterator[Effort | None]:
        for row in self.rows():
            is_planned = row.get("status") != Status.FALLBACK.name
            yield Effort(*(row[key] for key in _EFFORT_KEYS)) if is_planned else None

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Iterator[dict[str, Any]]]]:
        refusal = f"{self._path} is not a whole result of `risk-planner replay --json`"
        try:
            with self._path.open("rb") as stream:
                head, rows = _read_by_line(stream) or self._read_whole(stream)
                if head["version"] != VERSION:
                    raise InputError(f"{self._path} has version {head['version']!r}, not {VERSION}")
                yield head, map(_checked, rows)
        except InputError:
            raise
        except RecursionError:
            raise InputError(f"{refusal}: it is nested too deeply") from None
        except (ValueError, LookupError, TypeError, OverflowError):
            raise InputError(refusal) from None

    def _read_whole(self, stream: BinaryIO) -> tuple[Any, Iterable[Any]]:
        if self._path.stat().st_size > _MAX_REFORMATTED:
            raise InputError(
                f"{self._path} is not laid out as `risk-planner replay --json` writes it, and is "
                f"past the limit of {_MAX_REFORMATTED // 10**6} MB for such a file"
            )
        stream.seek(0)
        content = json.loads(stream.read(_MAX_REFORMATTED))
        return content, content["ticks"]


def _read_by_line(stream: BinaryIO) -> tuple[Any, Iterable[Any]] | None:
    """Stream a file that is laid out as it was written; None for one that was reformatted."""
    head, found, _ = stream.read(_MAX_PART).partition(ROWS_BEGIN.encode() + b'{"')
    if not found:
        return None
    stream.seek(len(head) + len(ROWS_BEGIN))

    def rows() -> Iterator[Any]:
        while (line := stream.readline(_MAX_PART).strip()) != b"]}":
            yield json.loads(line.removesuffix(b","))

    return json.loads(head + b'"ticks": []}'), rows()


def _checked(row: Any) -> dict[str, Any]:
    """Raises ValueError, TypeError or OverflowError unless it holds what a decision's row does."""
    checked = dict(row)
    for name, value in checked.items():
        if name == "trajectory":
            table = np.array(value, dtype=np.float64).reshape(len(value), _TRAJECTORY_COLUMNS)
            checked[name] = table.tolist()
        elif not (value is None or isinstance(value, str)):
            float(value)
    return checked
