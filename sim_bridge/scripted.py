"""A world of scripted or recorded objects."""

from __future__ import annotations

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from risk_planner import Decision, Ego, Scene, Signal, Vehicle
from sim_bridge.episode import Episode
from sim_bridge.following import Followers
from sim_bridge.referee import Drive
from sim_bridge.vehicle import RATE, VehicleDescription
from sim_bridge.vehicle_simulator import VehicleSimulator


@dataclass(frozen=True)
class Script:
    """One episode's road, vehicle and mission, and all else as a function of the time."""

    start: Scene
    traffic: Callable[[float], Iterable[Vehicle]]
    duration: float
    """The time after which the episode ends [s]."""
    signals: Callable[[float], Iterable[Signal]] | None = None
    """Without it, the lights stay as in `start`."""
    reactive: bool = False
    """The vehicles behind the ego follow it. Otherwise nothing reacts."""
    recorded: Sequence[Ego] = ()
    """In each frame, the vehicle whose place the ego takes."""

    def scene(self, time: float, ego: Ego, vehicles: Iterable[Vehicle]) -> Scene:
        signals = tuple(self.signals(time)) if self.signals else self.start.signals
        return dataclasses.replace(
            self.start, time=time, ego=ego, vehicles=tuple(vehicles), signals=signals
        )


class ScriptedSimulator(VehicleSimulator):
    """Runs until the time is up, the ego causes a collision, or it leaves by the map's edge.

    An object that runs into the ego is counted and taken off the road, and the drive goes on, so
    that being hit early hides neither slow progress nor a later crash.
    """

    @abstractmethod
    def _write_script(self, episode: Episode) -> Script: ...

    def _start(self, episode: Episode) -> tuple[Scene, float]:
        self._script = script = self._write_script(episode)
        self._followers = None
        if script.reactive:
            frames = range(max(round((self._options.time_limit or script.duration) * RATE), 1) + 1)
            record = (script.traffic(script.start.time + frame / RATE) for frame in frames)
            self._followers = Followers(record, script.recorded)
        return self._observe(script.start.time, script.start.ego, set()), script.duration

    def _advance(self, time: float) -> Scene:
        removed = {contact.other for contact in self.drive.contacts}
        return self._observe(time, self._move_ego(), removed)

    def _is_over(self, is_out_of_time: bool) -> bool:
        return self._car.left_the_map

    def _observe(self, time: float, ego: Ego, removed: set[int]) -> Scene:
        script = self._script
        frame = round((time - script.start.time) * RATE)
        traffic = self._followers.step(frame, ego) if self._followers else script.traffic(time)
        return script.scene(time, ego, (other for other in traffic if other.id not in removed))


class SingleScript(ScriptedSimulator):
    """Plays one given script, whatever the seed."""

    def __init__(self, script: Script) -> None:
        super().__init__()
        self._script = script

    def _write_script(self, episode: Episode) -> Script:
        return self._script


def drive_script(
    plan: Callable[[Scene], Decision],
    start: Scene,
    traffic: Callable[[float], Iterable[Vehicle]],
    duration: float,
    signals: Callable[[float], Iterable[Signal]] | None = None,
    ideal: bool = False,
) -> Drive:
    """Return what happens when `plan` drives the `Script` that the other arguments make.

    Where the mission leaves the vehicle's dynamics at 0 they are the default car's, unless `ideal`.
    """
    if not ideal:
        start = dataclasses.replace(start, mission=VehicleDescription().mission(start.mission))
    return SingleScript(Script(start, traffic, duration, signals)).run(plan)
