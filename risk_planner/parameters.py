"""Settings that describe and validate themselves, for the library and the nodes alike."""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

_SettingsT = TypeVar("_SettingsT", bound="Settings")


class ParameterError(ValueError):
    """A setting has an unknown name or a bad value."""


@dataclass(frozen=True)
class Parameter:
    """One setting. It has the type of its default; a tuple holds floats."""

    default: bool | int | float | str | tuple[float, ...]
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in its proper type and spelling, or raise ParameterError."""
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise ParameterError(f"{name} must be true or false, not {value!r}")
            return value
        if isinstance(self.default, str):
            return self._text(name, value)
        if isinstance(self.default, tuple):
            if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
                raise ParameterError(f"{name} must be a list of numbers, not {value!r}")
            return tuple(float(self._number(name, item)) for item in value)
        number = self._number(name, value)
        if isinstance(self.default, int) and number != int(number):
            raise ParameterError(f"{name} must be a whole number, not {value!r}")
        return type(self.default)(number)

    def _number(self, name: str, value: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise ParameterError(f"{name} must be a number, not {value!r}")
        number: Any = value
        if not (abs(number) <= sys.float_info.max and self.low <= number <= self.high):
            raise ParameterError(
                f"{name} must be finite and within {self.low:g} to {self.high:g}, not {value!r}"
            )
        return value

    def _text(self, name: str, value: Any) -> str:
        if not isinstance(value, str):
            raise ParameterError(f"{name} must be text, not {value!r}")
        return choose(name, value, self.choices) if self.choices else value


def parameter(default: Any, description: str, **limits: Any) -> Any:
    """Declare a field of a `Settings` dataclass; `limits` are low, high and choices."""
    spec = Parameter(default, description, **limits)
    return dataclasses.field(default=default, metadata={"parameter": spec})


def choose(name: str, value: str, choices: Iterable[str]) -> str:
    """Return the choice that `value` means, whatever its letter case or word separator."""
    known = {choice.lower().replace("_", "-"): choice for choice in choices}
    key = value.strip().lower().replace("_", "-")
    if key not in known:
        options = ", ".join(known.values())
        raise ParameterError(
            f"{name} must be one of {options}, not {value!r}{suggest(key, known.values())}"
        )
    return known[key]


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a "did you mean" clause for a misspelt word, or nothing."""
    close = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


@dataclass(frozen=True)
class Settings:
    """Base of frozen dataclasses whose fields are all declared with `parameter`."""

    def __post_init__(self) -> None:
        for name, spec in self.parameters().items():
            object.__setattr__(self, name, spec.check(name, getattr(self, name)))

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """Return each field's default, description and limits, by its name."""
        return {field.name: field.metadata["parameter"] for field in dataclasses.fields(cls)}

    def updated(self: _SettingsT, values: Mapping[str, Any]) -> _SettingsT:
        """Return a copy with `values` set; an unknown name is an error that suggests one."""
        known = self.parameters()
        for name in values:
            if name not in known:
                raise ParameterError(f"unknown parameter {name!r}{suggest(str(name), known)}")
        return dataclasses.replace(self, **values)
