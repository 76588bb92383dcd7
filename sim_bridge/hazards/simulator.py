"""The hazards as a world, in which objects hide one another."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from risk_planner import Decision, Status
from sim_bridge.drives.simulator import CaseSimulator
from sim_bridge.episode import Episode
from sim_bridge.hazards.case import DURATION
from sim_bridge.hazards.references import DRIVERS
from sim_bridge.hazards.suite import draw_case, is_harmless, kind_of
from sim_bridge.referee.comfort import Motion
from sim_bridge.scripted import Script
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


class HazardSimulator(CaseSimulator):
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
        drive, case, seed = self.drive, self._hazard, self._episode.seed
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
        return [f"{outcome.kind}: {fault}" for fault in (*crash, *self._missed())]

    def collision_times(self) -> list[float]:
        return [contact.time for contact in self.drive.contacts]

    def _write_script(self, episode: Episode) -> Script:
        self._hazard = draw_case(self._scenario, episode.seed)
        script = self._play(self._hazard.as_drive(self._options.vehicle))
        driver = DRIVERS.get(episode.algorithm)
        self._reference = driver(script.start) if driver else None
        return script
