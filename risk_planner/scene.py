"""What sensors and a map can tell the planner: plain data, in SI units and the map frame.

Positions are the centres of footprints. Headings run anticlockwise from +x (REP 103).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from risk_planner.core.pickling import growable
from risk_planner.road import Road

MAX_OBJECTS = 5_000
MAX_SPEED = 150.0
"""[m/s]"""
MAX_SIZE = 500.0
"""[m]"""
MAX_COORDINATE = 1e8
"""[m]"""
MAX_LAG = 2.0
"""Of the steering or the brakes [s]."""
MAX_PERMITTED_SPEEDS = 64
MISSION_LIMITS = (
    "max_acceleration",
    "max_deceleration",
    "max_lateral_speed",
    "max_jerk",
    "max_curvature",
)
DYNAMICS = {
    "rear_axle": 20.0,
    "steering_lag": MAX_LAG,
    "speed_lag": MAX_LAG,
    "max_curvature_rate": 1000.0,
}
"""The fields of a `Mission` that are 0 for an ideal vehicle, and the most that each may be."""


class Kind(IntEnum):
    """How an object is predicted."""

    VEHICLE = 0
    """Follows lanes and reacts to traffic, if it is on a lane at all."""
    PEDESTRIAN = 1
    """Walks on, keeps to the pavement, and crosses at crosswalks."""
    OBSTACLE = 2
    """Stays where it is if it stands, and otherwise keeps roughly to its velocity."""
    RIDER = 3
    """A bicycle, a scooter or a motorcycle. It may keep any place in, beside or between lanes."""

    @property
    def is_driven(self) -> bool:
        """Whether it is a vehicle or a rider."""
        return self in (Kind.VEHICLE, Kind.RIDER)


@dataclass(frozen=True, slots=True, eq=False)
class Prediction:
    """A path that the vehicle's own stack expects an object to take."""

    probability: float
    """How likely it is, beside the object's other predictions."""
    path: ArrayLike
    """Rows of the time from now [s], and the x and y of the object's centre [m]."""

    def moved(self, turn: float, x: float, y: float) -> Prediction:
        """Return it turned about the origin [rad], and then shifted [m]."""
        cos, sin = math.cos(turn), math.sin(turn)
        rotation = np.array([(1.0, 0.0, 0.0), (0.0, cos, sin), (0.0, -sin, cos)])
        return Prediction(self.probability, np.asarray(self.path) @ rotation + (0.0, x, y))

    def later(self, duration: float) -> Prediction:
        """Return it with its times counted from so much later [s]."""
        return Prediction(self.probability, np.subtract(self.path, (duration, 0.0, 0.0)))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Prediction)
            and self.probability == other.probability
            and np.array_equal(self.path, other.path)
        )

    def __hash__(self) -> int:
        return hash(self.probability)


@growable
@dataclass(frozen=True, slots=True)
class Vehicle:
    """Another road user or an obstacle, as observed."""

    id: int
    """Stable from one scene to the next; fits an unsigned 64-bit integer."""
    x: float
    """The centre of its footprint, along the map's x axis [m]."""
    y: float
    """The centre of its footprint, along the map's y axis [m]."""
    heading: float
    """The way that it points [rad]."""
    vx: float
    """Its velocity along the map's x axis [m/s]."""
    vy: float
    """Its velocity along the map's y axis [m/s]."""
    length: float = 5.0
    """Its size along its heading [m]."""
    width: float = 2.0
    """Its size across its heading [m]."""
    kind: Kind = Kind.VEHICLE
    """How it is predicted."""
    indicator: int = 0
    """What it signals: 1 for left, -1 for right, and 0 for nothing or if that is not known."""
    predictions: tuple[Prediction, ...] = ()
    """Where the stack expects it to go. The planner weighs these beside its own model."""
    existence: float = 1.0
    """The tracker's probability that it is real. 0 stands for not known, and counts as 1."""
    position_deviation: float = 0.0
    """The standard deviation of x and y, by the tracker; 0 if that is not known [m]."""
    velocity_deviation: float = 0.0
    """The same of vx and vy [m/s]."""


@dataclass(frozen=True, slots=True)
class Ego:
    """The state of the vehicle that is being driven."""

    x: float
    """The centre of its footprint, along the map's x axis [m]."""
    y: float
    """The centre of its footprint, along the map's y axis [m]."""
    heading: float
    """The way that its body points [rad]."""
    speed: float
    """Its speed [m/s]. It is negative while the ego moves backwards."""
    length: float = 5.0
    """From bumper to bumper [m]."""
    width: float = 2.0
    """From side to side [m]."""


class Light(IntEnum):
    """The colour of a traffic light."""

    UNKNOWN = 0
    """It was not read. A light that was red or amber goes on binding the ego until green is
    seen."""
    RED = 1
    """The ego stops."""
    AMBER = 2
    """The ego stops if it can."""
    GREEN = 3
    """The ego may go."""


@dataclass(frozen=True, slots=True)
class Signal:
    """What a traffic light shows to the stop lines that name it."""

    id: int
    """The number that `StopLine.signal` refers to."""
    light: Light
    """The colour that it shows now."""


@growable
@dataclass(frozen=True, slots=True)
class Mission:
    """Where the ego is going, and what its controller can be asked to do."""

    route: tuple[int, ...] = ()
    """Lane ids in driving order; their neighbours may be used too. Empty: follow the road."""
    goal: tuple[float, float] | None = None
    """Where the ego's centre stops: on the route's last lane or its shoulder. None: drive on."""
    speeds: tuple[float, ...] = ()
    """Permitted target speeds, ascending. Empty: any speed from 0 to the map's limit. Where the
    ego may have to stop at a line or a goal, the highest of them is only a cap."""
    may_change_lane: bool = True
    """Whether the planner may choose another lane."""
    max_acceleration: float = 2.0
    """The hardest that the vehicle can speed up [m/s^2]."""
    max_deceleration: float = 7.0
    """The hardest that it can brake, in an emergency [m/s^2]."""
    max_lateral_speed: float = 1.5
    """The fastest that it moves sideways in a lane change [m/s]."""
    follows_trajectory: bool = False
    """The controller tracks `Decision.trajectory`, so the ego can leave a lane's centre."""
    max_jerk: float = 20.0
    """The fastest that its acceleration can change, in an emergency [m/s^3]."""
    max_curvature: float = 0.2
    """The tightest curve that its centre can drive: 1 over the turning radius [1/m]."""
    deadline: float | None = None
    """When the ego is wanted at the end of its route, on the clock of `Scene.time` [s]."""
    max_speed: float | None = None
    """A cap on the speed [m/s]. At 0 the ego stops in comfort, and stays. None: the map's limit."""
    sensor_range: float = 80.0
    """How far from the ego's centre objects are reported [m]. Beyond, anything may stand."""
    rear_axle: float = 0.0
    """How far behind the ego's centre lies the point that does not slip sideways [m]. In a bend,
    the centre then moves inside the body's heading."""
    steering_lag: float = 0.0
    """The steering's dead time plus its time constant [s]."""
    speed_lag: float = 0.0
    """The dead time plus the time constant of the drive and the brakes [s]."""
    max_curvature_rate: float = 0.0
    """How fast the steering can change the curvature: its rate over the wheelbase [1/(m s)]. At 0
    it is as fast as is asked."""


@growable
@dataclass(frozen=True, slots=True)
class Scene:
    """One instant. It holds no other driver's route, intention or parameters."""

    time: float
    """When the scene holds, on any steady clock [s]."""
    road: Road
    """The map."""
    ego: Ego
    """The vehicle that is being driven."""
    vehicles: tuple[Vehicle, ...] = ()
    """Every other road user and obstacle that the sensors report."""
    mission: Mission = Mission()
    """Where the ego is going, and its limits."""
    signals: tuple[Signal, ...] = ()
    """The lights that are seen now. One that is left out is unknown."""
    age: float = 0.0
    """How long ago the oldest of these poses was measured, before it was carried forward [s]."""


def find_fault(scene: Scene) -> str | None:
    """Return why the scene cannot be planned on, or None if it can. One bad object is no fault."""
    for name in ("time", "road", "ego", "vehicles", "mission", "signals"):
        if getattr(scene, name) is None:
            return f"the scene has no {name}"
    if not math.isfinite(scene.time):
        return "the scene's time is non-finite"
    if not 0 <= scene.age < math.inf:
        return f"the scene's age must be finite and not negative, not {scene.age}"
    if len(scene.vehicles) > MAX_OBJECTS:
        return f"{len(scene.vehicles)} objects are past the limit of {MAX_OBJECTS}"
    if fault := ego_fault(scene.ego):
        return fault
    return _mission_fault(scene.mission, scene.road)


def ego_fault(ego: Ego) -> str | None:
    if not math.isfinite(ego.x + ego.y + ego.heading + ego.speed + ego.length + ego.width):
        return "the ego has a non-finite pose, velocity or size"
    if abs(ego.x) > MAX_COORDINATE or abs(ego.y) > MAX_COORDINATE:
        return f"the ego has a position past the limit of {MAX_COORDINATE:g} m"
    if abs(ego.speed) > MAX_SPEED:
        return f"the ego has a speed past the limit of {MAX_SPEED:g} m/s"
    if not (0 <= ego.length <= MAX_SIZE and 0 <= ego.width <= MAX_SIZE):
        return f"the ego has a size outside 0 to {MAX_SIZE:g} m"
    return None


def _mission_fault(mission: Mission, road: Road) -> str | None:
    speeds = mission.speeds
    if len(speeds) > MAX_PERMITTED_SPEEDS:
        return f"{len(speeds)} permitted speeds are past the limit of {MAX_PERMITTED_SPEEDS}"
    if not all(0 <= speed <= MAX_SPEED for speed in speeds) or sorted(set(speeds)) != list(speeds):
        return f"permitted speeds must ascend within 0 to {MAX_SPEED:g} m/s, not {list(speeds)}"
    for name in (*MISSION_LIMITS, "sensor_range"):
        if not 0 < getattr(mission, name) < math.inf:
            return f"{name} must be positive and finite, not {getattr(mission, name)}"
    for name, most in DYNAMICS.items():
        if not 0 <= getattr(mission, name) <= most:
            return f"{name} must be within 0 to {most:g}, not {getattr(mission, name)}"
    if mission.max_speed is not None and not mission.max_speed >= 0:
        return f"max_speed must be 0 or more, not {mission.max_speed}"
    if mission.deadline is not None and math.isnan(mission.deadline):
        return "the deadline is not a number"
    for lane_id in mission.route:
        if lane_id not in road.index:
            return f"the route names lane {lane_id}, which the road lacks"
    if mission.goal is not None and not (mission.route and math.isfinite(sum(mission.goal))):
        return "a goal must be finite and come with a route"
    return None
