"""Doing work on latched input once, and not at every tick."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from risk_planner.ros.inputs.stream import InputFault, refusing

_T = TypeVar("_T")


class Memo(Generic[_T]):
    """A function that remembers its last result. A ValueError becomes a refusal of `role`."""

    def __init__(self, function: Callable[..., _T], role: str = "input") -> None:
        self._function, self._role = function, role
        self._last: tuple[tuple[Any, ...], _T | InputFault] | None = None

    def __call__(self, *arguments: Any) -> _T:
        if self._last is None or not all(map(_is_same, arguments, self._last[0])):
            try:
                with refusing(self._role):
                    self._last = arguments, self._function(*arguments)
            except InputFault as fault:
                self._last = arguments, fault
        if isinstance(result := self._last[1], InputFault):
            raise result.with_traceback(None)
        return result


def _is_same(one: Any, other: Any) -> bool:
    """Messages may hold arrays, which cannot be compared, so only the same one counts."""
    return one is other or (not hasattr(one, "__msgtype__") and one == other)
