"""The hazards as a world, in which objects hide one another."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from risk_planner import Decision, Scene, Status, Vehicle
from sim_bridge.episode import Episode
from sim_bridge.hazards.case import DURATION
from sim_bridge.hazards.references import DRIVERS
from sim_bridge.hazards.sight import visible
from sim_bridge.hazards.suite import draw_case, is_harmless, kind_of
from sim_bridge.referee.comfort import Motion
from sim_bridge.scripted import Script, ScriptedSimulator
from sim_bridge.vehicle import TICK
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options

LATELY = 2.0
"""A collision this soon after a CERTIFIED decision is counted apart [s]."""


@dataclass(frozen=True)
class Outcome:
    """How a drive through a hazard went."""

    kind: str
    """The kind of hazard that the seed stands for."""
    harmless: bool
    """The drive was the hazard's harmless twin, as it is for an odd seed."""
    collided: bool
    """The ego touched something, whoever was to blame."""
    impact_speed: float | None
    """The ego's speed relative to what it touched [m/s]."""
    progress: float
    """The distance along the road, over what the road's limit allows in a whole drive."""
    braking: float
    """The peak deceleration [m/s^2]."""
    lately_certified: bool
    """It collided within 2 s of a CERTIFIED decision."""


class HazardSimulator(ScriptedSimulator):
    """Every contact ends the drive as a crash, since a careful driver avoids them all."""

    def __init__(self, scenario: str, stress: str = "none", options: Options = NO_OPTIONS) -> None:
        super().__init__(stress, options)
        self._scenario = scenario

    def step(
        self, decision: Decision | None = None, on_frame: Callable[[], None] | None = None
    ) -> bool:
        if self._reference and decision is None:
            decision = self._reference.plan(self._in_view())
        return super().step(decision, on_frame)

    def judge(self) -> Outcome:
        drive, case, seed = self.drive, self._case, self._episode.seed
        first, ego, impact = drive.scenes[0].ego, self._scene.ego, None
        if drive.contacts:
            other = next(v for v in self._scene.vehicles if v.id == drive.contacts[0].other)
            velocity = ego.speed * math.cos(ego.heading), ego.speed * math.sin(ego.heading)
            impact = math.dist(velocity, (other.vx, other.vy))
        recent = drive.decisions[-round(LATELY / TICK) :] if drive.contacts else []
        distance = case.frame.station(ego.x, ego.y) - case.frame.station(first.x, first.y)
        return Outcome(
            kind=kind_of(self._scenario, seed),
            harmless=is_harmless(seed),
            collided=bool(drive.contacts),
            impact_speed=impact,
            progress=distance / (case.limit * DURATION),
            braking=Motion.of([scene.ego for scene in drive.scenes], TICK).peak_braking,
            lately_certified=any(decision.status == Status.CERTIFIED for decision in recent),
        )

    def outcome(self) -> dict[str, Any]:
        return {"hazard": dataclasses.asdict(self.judge())}

    def faults(self) -> list[str]:
        outcome = self.judge()
        crash = [f"collided at {outcome.impact_speed:.1f} m/s"] if outcome.collided else []
        faults = crash + [fault for fault in super().faults() if fault != "crashed"]
        return [f"{outcome.kind}: {fault}" for fault in faults]

    def collision_times(self) -> list[float]:
        return [contact.time for contact in self.drive.contacts]

    def _write_script(self, episode: Episode) -> Script:
        self._case = draw_case(self._scenario, episode.seed)
        self._trigger_time = math.inf
        start, driver = self._case.start(self._options.vehicle), DRIVERS.get(episode.algorithm)
        self._reference = driver(start) if driver else None
        return Script(start, self._traffic, DURATION)

    def _traffic(self, time: float) -> list[Vehicle]:
        frame, cast = self._case.frame, enumerate(self._case.actors, start=1)
        return [actor.state(number, frame, time, self._trigger_time) for number, actor in cast]

    def _advance(self, time: float) -> Scene:
        ego = self._scene.ego
        if self._case.frame.station(ego.x, ego.y) + ego.length / 2 >= self._case.trigger:
            self._trigger_time = min(self._trigger_time, self._scene.time)
        return super()._advance(time)

    def _is_over(self, is_out_of_time: bool) -> bool:
        self._episode.crashed = bool(self.drive.contacts)
        return super()._is_over(is_out_of_time)

    def _in_view(self) -> Scene:
        scene = super()._in_view()
        vehicles = visible(scene.ego, scene.vehicles, scene.mission.sensor_range)
        return dataclasses.replace(scene, vehicles=vehicles)
