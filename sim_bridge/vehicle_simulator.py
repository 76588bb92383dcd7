"""What all worlds but highway-env share: the vehicle, the sensors, the referee and the view."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from risk_planner import Decision, Ego, Scene
from sim_bridge.episode import Episode
from sim_bridge.referee import Drive, Referee
from sim_bridge.referee.surface import Surface, surface_of
from sim_bridge.simulator import SimulatorError, drive_episode
from sim_bridge.stress import Sensors, parse_stress
from sim_bridge.vehicle import RATE, Car, VehicleDescription

if TYPE_CHECKING:
    import pygame

MAX_TRIP_LENGTH = 100_000.0
"""The longest trip that can be asked for [m]."""
MAX_TIME_LIMIT = 3600.0
"""The longest time limit that can be asked for, since a whole drive is kept in memory [s]."""


@dataclass(frozen=True)
class Options:
    """What can be asked of a world besides its stress. One that cannot apply is refused."""

    vehicle: VehicleDescription = VehicleDescription()  # noqa: RUF009
    """The vehicle that is driven, in place of the world's own."""
    trip_length: float | None = None
    """The length of a trip that is drawn at random [m]. None leaves it to the world."""
    time_limit: float | None = None
    """The time after which an episode ends [s]. None leaves it to the world."""
    imperfect_drivers: bool = False
    """The other drivers misjudge gaps and speeds."""

    def __post_init__(self) -> None:
        for name, most, unit in (
            ("trip_length", MAX_TRIP_LENGTH, "m"),
            ("time_limit", MAX_TIME_LIMIT, "s"),
        ):
            if (value := getattr(self, name)) is not None and not 0 < value <= most:
                raise SimulatorError(
                    f"a {name.replace('_', ' ')} must be over 0 and at most {most:g} {unit}, "
                    f"not {value:g}"
                )


NO_OPTIONS = Options()


class VehicleSimulator(ABC):
    """A `Simulator` that takes a decision each frame. A subclass supplies the rest of the world."""

    rate = RATE
    seeds: tuple[int, ...] | None = None
    """The only seeds that it can drive, if it cannot drive any."""
    drive: Drive
    """All that has happened since the last reset."""

    def __init__(self, stress: str = "none", options: Options = NO_OPTIONS) -> None:
        self._stress, self._options = parse_stress(stress), options
        self._sensors = Sensors(self._stress, RATE)

    @abstractmethod
    def _start(self, episode: Episode) -> tuple[Scene, float]:
        """Return the episode's first true scene, and the world's own time limit [s]."""

    @abstractmethod
    def _advance(self, time: float) -> Scene:
        """Move the ego and everything else on by a frame, and return the true scene at `time`."""

    @abstractmethod
    def _is_over(self, is_out_of_time: bool) -> bool:
        """Judge a frame by the world's own rules, after the referee. A crash ends any episode."""

    def faults(self) -> list[str]:
        """Return a phrase for each thing that went wrong in the episode, gravest first."""
        episode = self._episode
        checks = {
            "crashed": episode.crashed,
            "left the road": episode.off_road,
            "ran a red light": self._referee.conduct.red_lights_run,
        }
        return [phrase for phrase, found in checks.items() if found]

    def outcome(self) -> dict[str, Any]:
        """Return what this world has to say of the episode beyond its record, as plain data."""
        return {}

    def collision_times(self) -> list[float]:
        """Return the times of the contacts that a certificate is held to account for [s]."""
        return [contact.time for contact in self.drive.contacts if not contact.from_behind]

    @property
    def speed(self) -> float:
        return self._scene.ego.speed

    def reset(self, episode: Episode) -> None:
        self._episode = episode
        self._sensors.reset(episode.seed)
        start, time_limit = self._start(episode)
        self._frame_limit = max(round((self._options.time_limit or time_limit) * RATE), 1)
        episode.full_length = math.ceil(self._frame_limit / RATE)
        self._car = Car(start)
        self._referee = Referee(episode, start, self._surface(start))
        self.drive = self._referee.drive

    def sense(self) -> Scene:
        return self._sensors.report(self._in_view())

    def steer(self, decision: Decision) -> None:
        if side := self._car.steer(decision, self._scene.time):
            self._referee.note_lane_change(side)
        self._referee.note_decision(decision)

    def step(
        self, decision: Decision | None = None, on_frame: Callable[[], None] | None = None
    ) -> bool:
        if decision is not None:
            self.steer(decision)
        self._sensors.before_frame(self._in_view)
        frame = len(self.drive.scenes)
        scene = self._advance(self.drive.scenes[0].time + frame / RATE)
        self._referee.note_frame(scene, self._with_priority(scene), not self._car.left_the_map)
        is_out_of_time = frame >= self._frame_limit
        is_over = self._is_over(is_out_of_time) or is_out_of_time or self._episode.crashed
        self._referee.end_frame(is_over)
        if on_frame:
            on_frame()
        return is_over

    def draw(self) -> pygame.Surface:
        from sim_bridge.view import draw_view  # pygame is slow to import.

        return draw_view(self._scene, self._car.decision)

    def close(self) -> None:  # noqa: B027
        """Only a world that holds more than memory has anything to release."""

    def run(self, plan: Callable[[Scene], Decision], seed: int = 0) -> Drive:
        """Drive an episode with a bare function in the planner's place."""
        drive_episode(self, Episode("", "", seed), _Function(plan))
        return self.drive

    @property
    def _scene(self) -> Scene:
        return self.drive.scenes[-1]

    def _move_ego(self) -> Ego:
        return self._car.step(self._scene.time)

    def _in_view(self) -> Scene:
        """Return the true scene, less what a described vehicle's sensors do not reach."""
        scene, reach = self._scene, self._options.vehicle.get("sensor_range")
        if reach is None:
            return scene
        here = scene.ego.x, scene.ego.y
        near = (other for other in scene.vehicles if math.dist(here, (other.x, other.y)) <= reach)
        return dataclasses.replace(scene, vehicles=tuple(near))

    def _surface(self, start: Scene) -> Surface:
        return surface_of(start.road)

    def _with_priority(self, scene: Scene) -> Container[int]:
        """Return the objects that the world knows to have right of way over the ego."""
        return ()


@dataclass
class _Function:
    plan: Callable[[Scene], Decision]

    def prepare(self, road: object) -> None:
        """A function needs no preparing."""
