"""Lets a dataclass with slots gain fields, and still open what an earlier release pickled."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, TypeVar

_T = TypeVar("_T", bound=type)


def growable(cls: _T) -> _T:
    """Give the fields that a pickle lacks, which are always the last, their defaults."""

    def set_state(self: Any, state: Sequence[Any]) -> None:
        for place, field in enumerate(dataclasses.fields(self)):
            value = state[place] if place < len(state) else field.default
            object.__setattr__(self, field.name, value)

    cls.__setstate__ = set_state  # type: ignore[attr-defined]
    return cls
