"""A drive as a world."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from risk_planner import Ego, Mission, Scene, Vehicle
from sim_bridge.drives.files import load_drive
from sim_bridge.drives.form import DriveCase
from sim_bridge.drives.measures import Measures
from sim_bridge.episode import Episode
from sim_bridge.referee import Referee
from sim_bridge.scripted import Script, ScriptedSimulator
from sim_bridge.sight import visible
from sim_bridge.vehicle import RATE
from sim_bridge.vehicle.description import CAR_DYNAMICS
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options


class CaseSimulator(ScriptedSimulator):
    """Plays the drive that a subclass hands to `_play`, and judges it by its expectations."""

    _case: DriveCase

    def faults(self) -> list[str]:
        contacts = [
            f"{'hit' if contact.at_fault else 'was hit by'} object {contact.other} "
            f"at {contact.time:.1f} s"
            for contact in self.drive.contacts
            if contact.at_fault or not self._case.expect.blameless_contacts
        ]
        return contacts + self._missed()

    def _missed(self) -> list[str]:
        episode, expect = self._episode, self._case.expect
        checks = {
            "left the road": episode.off_road and not expect.may_leave_road,
            "ran a red light": self._referee.conduct.red_lights_run and not expect.may_run_red,
        }
        broken = [phrase for phrase, found in checks.items() if found]
        return [*broken, *expect.missed(self.drive)]

    def _play(self, case: DriveCase) -> Script:
        self._case, self._trigger_time = case, math.inf
        self._spans = np.array([user.span for user in case.vehicles]).reshape(-1, 2).T
        own, vehicle = case.start.ego, self._options.vehicle
        back = (vehicle.get("ego_length", own.length) - own.length) / 2  # The front stays in place.
        pose = own.x - back * math.cos(own.heading), own.y - back * math.sin(own.heading)
        ego = vehicle.ego((*pose, own.heading), own.speed, (own.length, own.width))
        return Script(
            dataclasses.replace(case.start, ego=ego, mission=self._mission(0.0)),
            self._traffic,
            case.duration,
            lambda time: [light.at(time) for light in case.signals],
            case.reactive,
            [Ego(*row, own.length, own.width) for row in case.recorded],
        )

    def _mission(self, time: float) -> Mission:
        """In a drive, a lag of 0 asks for an ideal vehicle, and not for the default one."""
        own, vehicle = self._case.mission_at(time), self._options.vehicle
        dynamics = {name: vehicle.get(name, getattr(own, name)) for name in CAR_DYNAMICS}
        return dataclasses.replace(vehicle.mission(own), **dynamics)

    def _traffic(self, time: float) -> list[Vehicle]:
        present = np.flatnonzero((self._spans[0] <= time) & (time < self._spans[1]))
        return [self._case.vehicles[index].at(time, self._trigger_time) for index in present]

    def _advance(self, time: float) -> Scene:
        last, trigger = self._scene, self._case.trigger
        if trigger and math.isinf(self._trigger_time):
            station, _ = last.road.lane(trigger.lane).project(last.ego.x, last.ego.y)
            if station + last.ego.length / 2 >= trigger.station:
                self._trigger_time = last.time
        return dataclasses.replace(super()._advance(time), mission=self._mission(time))

    def _is_over(self, is_out_of_time: bool) -> bool:
        """A time limit cannot make a recording longer."""
        if not self._case.expect.blameless_contacts:
            self._episode.crashed = bool(self.drive.contacts)
        has_run_out = 0 < len(self._case.recorded) <= len(self.drive.scenes)
        return super()._is_over(is_out_of_time) or has_run_out

    def _in_view(self) -> Scene:
        scene = super()._in_view()
        if not self._case.occlusion:
            return scene
        vehicles = visible(scene.ego, scene.vehicles, scene.mission.sensor_range)
        return dataclasses.replace(scene, vehicles=vehicles)


class DriveSimulator(CaseSimulator):
    """One drive, which is the same for every seed."""

    seeds = (0,)

    def __init__(
        self, source: str | Path | DriveCase, stress: str = "none", options: Options = NO_OPTIONS
    ) -> None:
        super().__init__(stress, options)
        self._case = source if isinstance(source, DriveCase) else load_drive(source)

    def outcome(self) -> dict[str, Any]:
        """Return the ego's `Measures`, and the recorded driver's if there is one."""
        drivers = {"ego": Measures.of(self._episode, self.drive)}
        if self._script.recorded:
            drivers["recorded"] = self._judge_the_record()
        return {"drive": {name: dataclasses.asdict(each) for name, each in drivers.items()}}

    def _write_script(self, episode: Episode) -> Script:
        return self._play(self._case)

    def _judge_the_record(self) -> Measures:
        # A crash forfeits the rest of the way; reaching the map's edge early does not.
        frames = self._frame_limit + 1 if self._episode.crashed else len(self.drive.scenes)
        episode, script = Episode("", "recorded", 0), self._script
        first, *later = (
            script.scene(frame / RATE, ego, script.traffic(frame / RATE))
            for frame, ego in enumerate(script.recorded[:frames])
        )
        referee = Referee(episode, first, self._surface(first))
        for scene in later:
            touched = {contact.other for contact in referee.drive.contacts}
            others = tuple(other for other in scene.vehicles if other.id not in touched)
            referee.note_frame(dataclasses.replace(scene, vehicles=others), (), is_on_the_map=True)
        return Measures.of(episode, referee.drive)
