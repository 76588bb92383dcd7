"""How a drive of a planning problem ended."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class Verdict(str, Enum):
    """The first of these that happens ends the drive."""

    COLLISION = "collision"
    OFF_ROAD = "off the road"
    SOLVED = "solved"
    GOAL_MISSED = "goal missed"


@dataclass(frozen=True)
class Outcome:
    """What a result holds under `problem`."""

    verdict: str
    """One of `solved`, `collision`, `off the road` and `goal missed`."""
    from_behind: bool
    """In the collision, a vehicle ran into the ego's tail and was to blame."""
    scenario_id: str
    """CommonRoad's benchmark id of the scenario."""
    version: str
    """The version of CommonRoad's format that the scenario is in."""
    first_step: int
    """The time step of the first state."""
    states: list[list[float]]
    """For each time step, the centre's x and y [m], the heading [rad], the speed [m/s] and the
    steering angle [rad]."""
