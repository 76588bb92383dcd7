"""What an ego controller is: all that differs between one kind of ego and another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from risk_planner.config import PlannerConfig
from risk_planner.core.jit import inline
from risk_planner.core.model import DEFAULT_POLICY
from risk_planner.core.simd import Floats, bundle, first_world
from risk_planner.core.structs import Array
from risk_planner.decision import Action
from risk_planner.scene import Mission, Scene
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.light_history import LightHistory
from risk_planner.world.records import FRAME
from risk_planner.world.rollouts import Rollouts
from risk_planner.world.state import Observation, Root

LEFT, IDLE, RIGHT, FASTER, SLOWER = (action.value for action in Action)
FALL_BACK = len(Action)
"""An option that only a controller itself takes."""


class EgoState(Protocol):
    """What a controller carries from one tick to the next. It is never changed in place."""

    @property
    def followed(self) -> bool:
        """Whether the vehicle has been doing as it was told."""

    @property
    def warnings(self) -> tuple[str, ...]: ...


class Command(NamedTuple):
    state: EgoState
    lane: int
    speed: float


class Tuning(NamedTuple):
    """How the search is run for a kind of ego. `SearchOptions` explains the last six."""

    policies: tuple[str, ...]
    """The rollout policies that can drive it. The last is rule-based."""
    brakes_to_safety: bool
    """The controller has a fallback of its own. Otherwise `fallback_action` drives it."""
    commitment_time: float
    """What cannot reach the ego within this time is harmless to its commitment [s]."""
    lane_changes: int
    """How many lanes it may move over in that time."""
    fallbacks: int
    horizon: int
    tree_scale: float
    preference_fades_at: float
    min_gain: float
    projected_rollouts: int


class Adaptation:
    """What a controller changes about its search from tick to tick. This one changes nothing.

    Each method returns the new state, and leaves the old one as it is.
    """

    def before_search(
        self, rollouts: Rollouts, config: PlannerConfig, elapsed: float, seed: int
    ) -> Adaptation:
        """Adjust the root, `elapsed` seconds after the last scene."""
        return self

    def after_search(self, config: PlannerConfig, risk: float) -> Adaptation:
        """Take note of the chosen plan's estimated risk of a collision."""
        return self


@inline
def _follow_rollout_policy(obs: Observation) -> int:
    return int(DEFAULT_POLICY)


@dataclass(frozen=True)
class Controller:
    serves: Callable[[Scene], bool]
    driver_profile: Callable[[Mission], str]
    """Names the drivers that such an ego is among."""
    tuning: Tuning

    stage_ego: Callable[[Root, LaneTable, Scene, Any], tuple[EgoState, int]]
    """Given the last state or None: write the ego into the root. Return its state and its arc."""
    stage_traffic: Callable[[Root, LaneTable, Scene, Any, LightHistory], EgoState]
    """Add what follows from the lights and the objects, once those are in the root."""
    command: Callable[[LaneTable, Scene, Any, Array], Command]
    """Turn the SAMPLEs of the chosen plan into targets for the vehicle."""

    reset: Any
    """Compiled `(observation)`, as are the next two: start a rollout."""
    perceive: Any
    """Digest a new observation."""
    offer: Any
    """Fill in `available`."""
    take: Any
    """Compiled `(observation, action)`: begin a meta-action, and return its cost in reward."""
    drive: Any
    """Compiled `(observation, dt)`: move the ego, and set `off_road` and `safe`."""
    fallback_action: Any = _follow_rollout_policy
    """Compiled `(observation)`: return the meta-action that follows the commitment."""
    reward: Any = None
    """Compiled `(observation, dt)`: return the reward a second, in place of `costs.reward`'s."""
    adaptation: type[Adaptation] = Adaptation

    prepare: Callable[[Any, Mission | None], None] = lambda state, mission: None
    """Given the last state: do now what the next `stage_ego` would, for this mission if any."""


@inline
def record(obs: Observation, time: float, curvature: Floats, ego: tuple[Floats, ...]) -> None:
    """In the nominal world, note x, y, cos, sin and speed, and the controls from then on."""
    clock, car, control = obs.clock[0], bundle(obs.ego[0]), bundle(obs.control[0])
    if obs.root.setup[0].nominal and clock.samples < len(obs.history):
        sample = obs.history[clock.samples]
        clock.samples += 1
        sample.time, sample.x, sample.y = (
            clock.frames * FRAME + time,
            first_world(ego[0]),
            first_world(ego[1]),
        )
        sample.cos, sample.sin, sample.speed = (
            first_world(ego[2]),
            first_world(ego[3]),
            first_world(ego[4]),
        )
        sample.acceleration, sample.curvature = (
            first_world(car.acceleration),
            first_world(curvature),
        )
        sample.arc, sample.offset = first_world(car.arc), first_world(car.offset)
        sample.turning = first_world(control.turning)
        sample.wanted_acceleration = first_world(control.wanted_acceleration)
        sample.point, sample.target_offset = (
            first_world(control.point),
            first_world(control.target_offset),
        )
        sample.set_speed, sample.indicator = (
            first_world(control.set_speed),
            first_world(control.indicator),
        )
