"""The types of the values in a drive's file."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from risk_planner import Kind, Light, StopKind
from risk_planner.parameters import choose
from risk_planner.scene import MAX_COORDINATE, MAX_SIZE, MAX_SPEED
from sim_bridge.vehicle_simulator import MAX_TIME_LIMIT

_Value = TypeVar("_Value")


class Section(BaseModel):
    """A JSON object, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _by_name(kinds: type[IntEnum]) -> BeforeValidator:
    """Take a member's name, in any case, as well as its number."""
    members = {member.name.lower(): member for member in kinds}

    def read(value: Any) -> Any:
        is_name = isinstance(value, str) and not value.strip().isdigit()
        return members[choose("name", value, tuple(members))] if is_name else value

    return BeforeValidator(read)


def _ascending(phases: tuple[tuple[float, Any], ...]) -> tuple[tuple[float, Any], ...]:
    if any(earlier[0] >= later[0] for earlier, later in itertools.pairwise(phases)):
        raise ValueError("the times must ascend")
    return phases


def _ordered(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    low, high = ends
    if low is not None and high is not None and low > high:
        raise ValueError(f"the lower end must come first, as in [{high:g}, {low:g}]")
    return ends


_AS_NAME = PlainSerializer(lambda member: member.name.lower())

Id = Annotated[int, Field(ge=0, lt=2**64)]
Time = Annotated[float, Field(ge=0, le=MAX_TIME_LIMIT)]
Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Speed = Annotated[float, Field(ge=-MAX_SPEED, le=MAX_SPEED)]
Size = Annotated[float, Field(ge=0, le=MAX_SIZE)]
KindName = Annotated[Kind, _by_name(Kind), _AS_NAME]
LightName = Annotated[Light, _by_name(Light), _AS_NAME]
StopKindName = Annotated[StopKind, _by_name(StopKind), _AS_NAME]
Range = Annotated[tuple[float | None, float | None], AfterValidator(_ordered)]
"""The least and the most. None leaves an end open."""
Phases = Annotated[tuple[tuple[Time, _Value], ...], AfterValidator(_ascending)]
"""Pairs of a time and what holds from then on."""
ANY: Range = (None, None)


def phase_at(phases: Sequence[tuple[float, _Value]], time: float, before: _Value) -> _Value:
    """Return what holds at `time`, or `before` until the first phase."""
    return next((value for since, value in reversed(phases) if since <= time), before)


def overlaps(ends: Range, *values: float) -> bool:
    """Whether any of the span of `values` is within a range."""
    low, high = ends
    return (low is None or max(values) >= low) and (high is None or min(values) <= high)
