"""What a driver profile is: how the other drivers of one world behave, and what they are like."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from risk_planner.world.lane_table import LaneTable
from risk_planner.world.state import Root


class Style(NamedTuple):
    """One kind of driver: its IDM parameters, and how common it is."""

    acceleration: float
    """[m/s^2]"""
    deceleration: float
    """[m/s^2]"""
    jam_gap: float
    """[m]"""
    time_gap: float
    """[s]"""
    lane_change_chance: float
    """That it weighs one, in a step."""
    on_open_road: float
    """Its weight in the prior."""
    at_junctions: float


USUAL_STYLES = (
    Style(1.5, 2.0, 2.0, 1.2, 0.15, on_open_road=0.5, at_junctions=0.4),  # at ease
    Style(2.0, 3.0, 1.5, 0.7, 0.15, on_open_road=0.35, at_junctions=0.45),  # in dense traffic
    Style(1.0, 1.5, 2.5, 1.7, 0.05, on_open_road=0.15, at_junctions=0.15),  # wary, or in a lorry
)
"""Set by judgement, within the ranges that are usual for IDM. A fit starts from them."""


class EventRates(NamedTuple):
    """How often road users do what car following and the rules of the road do not foresee."""

    hard_braking: float = 0.002
    """That a moving driver brakes hard with no visible cause [1/s]."""
    cut_in: float = 0.002
    """That a driver with a lane beside it changes into it, whatever the gap [1/s]."""


class JunctionModel(NamedTuple):
    """For drivers whose behaviour at a junction is known to the centimetre.

    Their intent is then inferred by driving the last scene again, frame by frame.
    """

    make_stager: Callable[[LaneTable], Callable[[Root, float, float], int]]
    """Gives the function that fills `Root.nearby` around a point, and returns how much of it."""
    fine_steps: int
    """Of a rollout that go frame by frame."""
    conflict_period: int
    """The frames between the drivers' looks for a conflict, whose phase is hidden."""


@dataclass(frozen=True)
class DriverProfile:
    name: str
    styles: tuple[Style, ...]
    locate: Any
    """Compiled `(model)`: bring up to date whatever follows from the cars' poses."""
    find_leaders: Any
    """Compiled `(model)`: set each car's `gap` and `lead_speed`, for the driver filter."""
    act: Any
    """Compiled `(model, frame, frames)`: set each car's lane and acceleration for so many frames,
    from this frame of the step."""
    gap_offset: float = 0.0
    """[m] See `idm`, for this and the next."""
    reverses: bool = False
    arrival_chance: float = 0.0
    """That a car is about to appear on a given lane at the map's edge."""
    junctions: JunctionModel | None = None
    events: EventRates | None = None
    """None for drivers who spring no surprises, on roads where nobody is hidden."""
    improvises: bool = False
    """Its drivers keep to IDM only roughly, as people do, so the driver filter trusts that less."""
    keeps_offset: bool = False
    """Its drivers may hold a place off their lane's centre."""
    grip: float = math.inf
    """A branch that would take more lateral acceleration is not a driver's way [m/s^2]."""
    pulls_out: bool = False
    """Its drivers may leave their lane from a standstill."""
