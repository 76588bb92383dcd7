"""What a driver profile is: how the other drivers of one world behave, and what they are like."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from risk_planner.core.structs import Array
from risk_planner.prediction.motion_model import MotionModels
from risk_planner.scene import Ego, Scene
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.rollouts import Rollouts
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
    setting_off: float = 0.05
    """That a person who stands begins to walk [1/s]."""
    pace: float = 1.4
    """The usual speed of a person who walks [m/s]."""


class Intent(Protocol):
    """What a `JunctionModel` carries from one tick to the next."""

    def commanded(self, arc: int, set_speed: float) -> Intent:
        """Return it once the ego has been given these targets."""


class JunctionModel(Protocol):
    """What a profile adds to the root on one road, where lanes fork or join near the ego."""

    def stage_lanes(self, root: Root, ego: Ego) -> None:
        """Describe the lanes round the ego, as the profile's drivers need them."""

    def stage_unseen(self, initial_states: Array, scene: Scene, is_first: bool) -> int:
        """Fill INITIAL_STATE records for cars that no scene has shown, and return how many."""

    def infer_intent(
        self,
        rollouts: Rollouts,
        scene: Scene,
        before: Any,
        unreported: Collection[int],
        noise: float,
        thoroughness: float,
    ) -> Intent | None:
        """Sharpen the root's drivers by how the cars have moved since the last `Intent`."""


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
    junctions: Callable[[LaneTable], JunctionModel] | None = None
    events: EventRates | None = None
    """None for drivers who spring no surprises, on roads where nobody is hidden."""
    improvises: bool = False
    """Its drivers keep to IDM only roughly, as people do, so the driver filter trusts that less."""
    motions: MotionModels | None = None
    """With these, each object's future is a mixture. Without, every driver keeps to its lane."""
    grip: float = math.inf
    """A branch that would take more lateral acceleration is not a driver's way [m/s^2]."""
    pulls_out: bool = False
    """Its drivers may leave their lane from a standstill."""
