"""The form of a drive. Its lanes, ego and mission have the keys of the planner's own classes."""

from __future__ import annotations

import dataclasses
import itertools
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, PlainSerializer, model_validator

from risk_planner import Ego, Kind, Lane, Light, Mission, Road, Scene, Signal, StopLine, Vehicle
from risk_planner.maps import lanes_at
from risk_planner.scene import find_fault
from sim_bridge.drives.expectations import Expectations
from sim_bridge.drives.values import (
    ANY,
    Coordinate,
    Id,
    KindName,
    LightName,
    Phases,
    Range,
    Section,
    Size,
    Speed,
    StopKindName,
    Time,
    phase_at,
)
from sim_bridge.vehicle import CAR_LENGTH, CAR_WIDTH, RATE
from sim_bridge.vehicle.description import CAR_DYNAMICS

MAX_ROAD_USERS = 100_000
"""The most entries in `vehicles`, over the whole drive."""
SENSOR_RANGE = 200.0
"""Enough for a motorway's speeds [m]."""
_ROUNDING = 0.1
"""By how much a place may differ from the start of its track [m]."""

Row = tuple[Coordinate, Coordinate, float, Speed, Speed]
"""x, y, heading, vx and vy."""
Track = Annotated[tuple[Row, ...], Field(min_length=1)]
"""A row for each frame."""
_Plain = TypeVar("_Plain")


@dataclass(frozen=True, eq=False)
class LaneForm(Lane):
    id: Annotated[int, Field(lt=2**63)]
    centre: Annotated[  # type: ignore[assignment]
        list[tuple[Coordinate, Coordinate]], PlainSerializer(lambda points: points.tolist())
    ]
    width: Size
    speed_limit: Speed


@dataclass(frozen=True)
class StopLineForm(StopLine):
    kind: StopKindName = dataclasses.field()


@dataclass(frozen=True)
class EgoForm(Ego):
    speed: Annotated[Speed, Field(ge=0)] = dataclasses.field()
    length: Annotated[Size, Field(gt=0)] = CAR_LENGTH
    width: Annotated[Size, Field(gt=0)] = CAR_WIDTH


@dataclass(frozen=True)
class MissionForm(Mission):
    follows_trajectory: bool = True
    sensor_range: float = SENSOR_RANGE
    rear_axle: float = CAR_DYNAMICS["rear_axle"]
    steering_lag: float = CAR_DYNAMICS["steering_lag"]
    speed_lag: float = CAR_DYNAMICS["speed_lag"]
    max_curvature_rate: float = CAR_DYNAMICS["max_curvature_rate"]


class RoadUser(Section):
    """It follows its track, if it has one, and then keeps its velocity."""

    id: Id
    x: Coordinate | None = None
    y: Coordinate | None = None
    heading: float = 0.0
    vx: Speed = 0.0
    vy: Speed = 0.0
    length: Size = 5.0
    width: Size = 2.0
    kind: KindName = Kind.VEHICLE
    indicator: Literal[-1, 0, 1] = 0
    start: Time = 0.0
    """When it appears, in that state or on the first row of its track [s]."""
    reported: Range = ANY
    """It is in the scene only from the first of these times until the second [s]."""
    track: tuple[Row, ...] = ()
    on_trigger: Phases[Track] = ()
    """The track that it takes from the trigger on, which may depend on when that is passed."""

    @model_validator(mode="after")
    def _check_place(self) -> RoadUser:
        if not self.track and (self.x is None or self.y is None):
            raise ValueError("it needs x and y, or a track")
        for name, first in zip(("x", "y"), self.track[0] if self.track else (), strict=False):
            if (given := getattr(self, name)) is not None and abs(given - first) > _ROUNDING:
                raise ValueError(f"{name} is {given:g}, but its track starts with {first:g}")
        return self

    @property
    def span(self) -> tuple[float, float]:
        """When it appears, and when it has gone [s]."""
        first, last = self.reported
        return max(self.start, first or 0.0), math.inf if last is None else last

    def at(self, time: float, trigger_time: float = math.inf) -> Vehicle:
        start = self.start
        track = self.track or ((self.x or 0.0, self.y or 0.0, self.heading, self.vx, self.vy),)
        if self.on_trigger and time > trigger_time:
            start = trigger_time
            track = phase_at(self.on_trigger, trigger_time, self.on_trigger[0][1])
        frame = min(round((time - start) * RATE), len(track) - 1)
        x, y, heading, vx, vy = track[frame]
        ahead = time - start - frame / RATE
        pose = x + vx * ahead, y + vy * ahead, heading
        return Vehicle(self.id, *pose, vx, vy, self.length, self.width, self.kind, self.indicator)


class TrafficLight(Section):
    id: int
    phases: Phases[LightName]

    def at(self, time: float) -> Signal:
        return Signal(self.id, phase_at(self.phases, time, Light.UNKNOWN))


class Trigger(Section):
    """The place at which the ego's front sets off the road users that have `on_trigger`."""

    lane: int
    station: Coordinate


class DriveCase(Section):
    """All that a drive's file holds."""

    version: Literal[1] = 1
    seen: str = ""
    right: str = ""
    likely_cause: str = ""
    notes: str = ""
    expect: Expectations = Field(default_factory=Expectations)
    duration: Annotated[Time, Field(gt=0)]
    ego: EgoForm
    mission: MissionForm = MissionForm()
    later_missions: Phases[MissionForm] = ()
    """Each takes the place of the last."""
    occlusion: bool = False
    """The sensors report only what is in range, and not hidden by another object."""
    reactive: bool = False
    """The vehicles behind the ego follow it, and do not run into it."""
    trigger: Trigger | None = None
    signals: tuple[TrafficLight, ...] = ()
    stop_lines: tuple[StopLineForm, ...] = ()
    lanes: tuple[LaneForm, ...]
    vehicles: Annotated[tuple[RoadUser, ...], Field(max_length=MAX_ROAD_USERS)] = ()
    recorded: tuple[tuple[Coordinate, Coordinate, float, Speed], ...] = ()
    """The x, y, heading and speed of a driver to compare with, in each frame."""

    @classmethod
    def of(cls, start: Scene, **keys: Any) -> DriveCase:
        """Return a drive with a scene's road, ego and mission."""
        parts = {name: dataclasses.asdict(getattr(start, name)) for name in ("ego", "mission")}
        return cls.model_validate(dataclasses.asdict(start.road) | parts | keys)

    @cached_property
    def start(self) -> Scene:
        """The first scene, without its traffic and lights."""
        lanes = tuple(_as(Lane, lane) for lane in self.lanes)
        road = Road(lanes, tuple(_as(StopLine, line) for line in self.stop_lines))
        return Scene(0.0, road, _as(Ego, self.ego), (), self.mission_at(0.0))

    def mission_at(self, time: float) -> Mission:
        return _as(Mission, phase_at(self.later_missions, time, self.mission))

    def to_json(self) -> str:
        """Return the text of its file, with a line for each key, lane and road user."""
        content: dict[str, Any] = {"version": 1} | self.model_dump(exclude_defaults=True)
        lines = []
        for key, value in content.items():
            text = json.dumps(value)
            if key in ("lanes", "vehicles"):
                text = "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
            lines.append(f' "{key}": {text}')
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @model_validator(mode="after")
    def _check_references(self) -> DriveCase:
        for time, _ in ((0.0, self.mission), *self.later_missions):
            if fault := find_fault(dataclasses.replace(self.start, mission=self.mission_at(time))):
                raise ValueError(f"{'later_missions' if time else 'ego or mission'}: {fault}")
        if not lanes_at(self.start.road, self.ego.x, self.ego.y, self.ego.heading):
            raise ValueError("ego: it does not start on a lane that runs along its heading [rad]")
        if self.trigger and self.trigger.lane not in self.start.road.index:
            raise ValueError(f"trigger.lane: the road has no lane {self.trigger.lane}")
        if not self.trigger and any(user.on_trigger for user in self.vehicles):
            raise ValueError("vehicles: on_trigger needs the drive to have a trigger")
        if self.trigger and self.reactive:
            raise ValueError("reactive: traffic cannot both react and wait for a trigger")
        if len({light.id for light in self.signals}) < len(self.signals):
            raise ValueError("signals: two have the same id")
        spans = sorted((user.id, *user.span) for user in self.vehicles)
        for (one, _, end), (other, begin, _) in itertools.pairwise(spans):
            if one == other and begin < end:
                raise ValueError(f"vehicles: two have the id {one} at the same time")
        return self


def _as(plain: type[_Plain], form: Any) -> _Plain:
    return plain(**{field.name: getattr(form, field.name) for field in dataclasses.fields(form)})
