"""A catalogue as a world, in which a seed numbers a case."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

from risk_planner import Decision, Scene, Status, Vehicle
from sim_bridge import sight
from sim_bridge.catalogues.case import HOLD, KMH, Case
from sim_bridge.catalogues.clearance import Approach
from sim_bridge.catalogues.drivers import NCAP_DRIVERS, R157_DRIVERS
from sim_bridge.catalogues.outcome import Outcome
from sim_bridge.catalogues.suite import R157_SCENARIOS, cases
from sim_bridge.episode import Episode
from sim_bridge.geometry import relative
from sim_bridge.scripted import Script, ScriptedSimulator
from sim_bridge.simulator import SimulatorError
from sim_bridge.vehicle import TICK
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options

_LEFT_BEHIND = 30.0
"""A test is over once every object is this far behind the ego's centre [m]."""


class LayoutSimulator(ScriptedSimulator):
    """Every contact ends the drive as a crash. Objects hide one another."""

    def __init__(
        self, listed: Sequence[Case], stress: str = "none", options: Options = NO_OPTIONS
    ) -> None:
        super().__init__(stress, options)
        self._cases = listed
        self.seeds = tuple(range(len(listed)))

    def steer(self, decision: Decision) -> None:
        if self._is_held():
            self._referee.note_decision(decision)
        else:
            super().steer(decision)

    def step(
        self, decision: Decision | None = None, on_frame: Callable[[], None] | None = None
    ) -> bool:
        if self._reference and decision is None and not self._is_held():
            decision = self._reference.plan(self.sense())
        return super().step(decision, on_frame)

    def collision_times(self) -> list[float]:
        return [self._scene.time] if self._episode.crashed else []

    def _write_script(self, episode: Episode) -> Script:
        if not 0 <= episode.seed < len(self._cases):
            raise SimulatorError(
                f"a seed numbers a case, and this scenario has cases 0 to {len(self._cases) - 1}, "
                f"not {episode.seed}"
            )
        self._layout = layout = self._cases[episode.seed].lay_out()
        self.approach = Approach()
        start = layout.start(self._options.vehicle, HOLD)
        if layout.open_gap and (follower := R157_DRIVERS.get(episode.algorithm)):
            x = start.ego.x + layout.open_gap - follower.gap(start.ego.speed)
            start = dataclasses.replace(start, ego=dataclasses.replace(start.ego, x=x))
        driver = (NCAP_DRIVERS | R157_DRIVERS).get(episode.algorithm)
        self._reference = driver(start) if driver else None
        return Script(start, self._traffic, HOLD + layout.duration)

    def _traffic(self, time: float) -> list[Vehicle]:
        targets = enumerate(self._layout.targets, start=1)
        return [target.state(number, time - HOLD) for number, target in targets]

    def _is_held(self) -> bool:
        return self._scene.time < HOLD - TICK / 2

    def _is_over(self, is_out_of_time: bool) -> bool:
        scene = self._scene
        self.approach = self.approach.after(self.drive.scenes[-2], scene)
        self._episode.crashed = self.approach.impact_speed is not None
        is_past = all(relative(scene.ego, other)[0] < -_LEFT_BEHIND for other in scene.vehicles)
        return is_past or super()._is_over(is_out_of_time)

    def _in_view(self) -> Scene:
        scene = super()._in_view()
        ego, reach = scene.ego, scene.mission.sensor_range
        unhidden = sight.visible(ego, scene.vehicles, reach)

        def is_reported(other: Vehicle) -> bool:
            revealed = self._layout.targets[other.id - 1].revealed
            if revealed is None:
                return other in unhidden
            return scene.time - HOLD >= revealed and math.hypot(*relative(ego, other)) <= reach

        return dataclasses.replace(scene, vehicles=tuple(filter(is_reported, scene.vehicles)))


class CatalogueSimulator(LayoutSimulator):
    """Judges each case beside the catalogue's references."""

    def __init__(self, scenario: str, stress: str = "none", options: Options = NO_OPTIONS) -> None:
        super().__init__(cases(scenario), stress, options)
        self._references = ("idle", *(R157_DRIVERS if scenario in R157_SCENARIOS else NCAP_DRIVERS))
        self._run = functools.partial(_run_reference, scenario, stress, options)

    def judge(self) -> Outcome:
        seed, approach = self._episode.seed, self.approach
        certified = [d.stamp for d in self.drive.decisions if d.status == Status.CERTIFIED]
        since = self._scene.time - certified[-1] if certified and self._episode.crashed else None
        return Outcome(
            family=self._cases[seed].family,
            name=self._cases[seed].name,
            clearance=approach.clearance,
            impact_speed=approach.impact_speed,
            since_certified=since and round(since, 3),
            references={name: self._run(name, seed) for name in self._references},
        )

    def outcome(self) -> dict[str, Any]:
        outcome = self.judge()
        failed = outcome.failed or self._episode.off_road
        return {"catalogue": dataclasses.asdict(outcome), "name": outcome.name, "failed": failed}

    def faults(self) -> list[str]:
        outcome = self.judge()
        faults = [fault for fault in super().faults() if fault != "crashed"]
        if outcome.impact_speed is not None:
            kind = "avoidable" if outcome.avoidable else "unavoidable"
            faults.insert(0, f"{kind} collision at {outcome.impact_speed / KMH:.0f} km/h")
        return [f"{outcome.name}: {fault}" for fault in faults]


@functools.lru_cache(maxsize=4096)
def _run_reference(scenario: str, stress: str, options: Options, name: str, seed: int) -> Approach:
    simulator = LayoutSimulator(cases(scenario), stress, options)
    simulator.reset(Episode(scenario, name, seed))
    while not simulator.step():
        pass
    return simulator.approach
