"""From what a user asks for to the rows of a table, and the jobs behind each row."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from risk_eval.bench.jobs import Job, Setup
from risk_eval.bench.scenario_files import cases_of, prepare_scenario
from risk_planner import PlannerConfig
from risk_planner.config import LEARNED_ALGORITHMS
from risk_planner.core.errors import InputError
from risk_planner.plugins import LearnedPolicy
from sim_bridge.scenarios import ERRANDS, HIGHWAY_ENV, World, world_of
from sim_bridge.simulator import REFERENCES, NothingToDriveError
from sim_bridge.stress import TRAFFIC_STRESSES
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options

CONTROLLERS = ("lane", "trajectory")
"""What the simulated vehicle is told: a lane and a speed, or the planner's trajectory."""


@dataclass(frozen=True)
class Row:
    """One algorithm in one scenario under one set of conditions."""

    scenario: str
    algorithm: str
    conditions: Mapping[str, Any]
    """The stress, the controller, and the value of each swept parameter."""
    jobs: tuple[Job, ...]
    probes: tuple[Job, ...] = ()
    policies: tuple[LearnedPolicy, ...] = ()
    """One for each training run behind a learner's row."""

    @property
    def world(self) -> World:
        return self.jobs[0].setup.world


class Curve(NamedTuple):
    """An algorithm, with a sweep of its own."""

    algorithm: str
    sweeps: Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Campaign:
    scenarios: Sequence[str | Path]
    """Names of the simulators' scenarios, and paths of recordings, maps and SUMO configurations."""
    algorithms: Sequence[str]
    seeds: Sequence[int]
    config: PlannerConfig = field(default_factory=PlannerConfig)
    stresses: Sequence[tuple[str, ...]] = ((),)
    sweeps: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    policies: Sequence[LearnedPolicy] = ()
    convergence: bool = False
    controllers: Sequence[str] = ()
    """With none, the vehicle's description decides, or else each world."""
    curves: Sequence[Curve] = ()
    """If there are any, they take the place of `algorithms` and `sweeps`."""
    options: Options = NO_OPTIONS
    problems: bool = False
    """The planning problems of CommonRoad files are driven, and not their recorded cars."""
    all_cases: bool = False
    """A catalogue's cases are all driven, whatever `seeds` says."""
    every: int = 1
    """Only one in so many of each scenario's seeds is driven."""
    contents: Mapping[str | Path, bytes] = field(default_factory=dict)
    """The drives among `scenarios` that were made from bags, and so are in no file."""

    def rows(self, skip: Callable[[str], None] | None = None) -> list[Row]:
        """`skip` is told of each file that has nothing to drive. Without it, that is an error."""
        if self.curves:
            parts = (
                dataclasses.replace(self, algorithms=[algorithm], sweeps=sweeps, curves=())
                for algorithm, sweeps in self.curves
            )
            return [row for part in parts for row in part.rows(skip)]
        for scenario in self.scenarios:
            world = world_of(scenario, self.problems)
            for algorithm in self.algorithms:
                world.check_algorithm(str(scenario), algorithm)
            for stress in self.stresses:
                world.check(str(scenario), stress, self.options)
        rows: list[Row] = []
        for scenario in self.scenarios:
            try:
                asked = (self.all_cases and cases_of(scenario)) or self.seeds
                base, seeds = prepare_scenario(
                    scenario, self.options, asked, self.problems, self.contents.get(scenario, b"")
                )
                rows += self._scenario_rows(base, seeds[:: self.every])
            except NothingToDriveError as error:
                if not skip or len(self.scenarios) == 1:
                    raise
                skip(str(error))
        if not rows:
            raise InputError(f"none of the {len(self.scenarios)} scenarios has anything to drive")
        return rows

    def _scenario_rows(self, base: Setup, seeds: Sequence[int]) -> Iterator[Row]:
        controllers = [{"controller": name} for name in self._controllers(base)] or [{}]
        sweeps = [
            dict(zip(self.sweeps, values, strict=True))
            for values in itertools.product(*self.sweeps.values())
        ]
        points = [controller | sweep for controller in controllers for sweep in sweeps]
        for stress in self.stresses:
            for point, algorithm in itertools.product(points, self.algorithms):
                setup = dataclasses.replace(base, algorithm=algorithm, stress=stress)
                if algorithm not in REFERENCES:
                    yield self._planner_row(setup, point, seeds)
                elif point is points[-1]:  # No parameter reaches a reference, nor does any sensor.
                    felt = tuple(name for name in stress if name in TRAFFIC_STRESSES)
                    jobs = _share([dataclasses.replace(setup, stress=felt)], seeds)
                    yield Row(setup.scenario, algorithm, _conditions(stress, {}), jobs)

    def _controllers(self, base: Setup) -> Sequence[str]:
        """An errand's goal depends on the controller, so its rows always name one."""
        own = [CONTROLLERS[base.tracked]] if base.world is ERRANDS else []
        return (self.controllers or own) if base.world.has_vehicle else []

    def _planner_row(self, setup: Setup, point: dict[str, Any], seeds: Sequence[int]) -> Row:
        swept = {name: point[name] for name in self.sweeps}
        config = self.config.updated({**swept, "algorithm": setup.algorithm, "policy_file": ""})
        setup = dataclasses.replace(setup, config=config)
        if "controller" in point:
            setup = _with_controller(setup, point["controller"] == "trajectory")
        head = setup.scenario, setup.algorithm, _conditions(setup.stress, point)
        if setup.algorithm in LEARNED_ALGORITHMS:
            policies = self._policies_for(setup)[: len(seeds)]
            # The network alone drives; what else its file holds must not tell episodes apart.
            networks = [
                LearnedPolicy(policy.algorithm, policy.layers).to_bytes() for policy in policies
            ]
            setups = [dataclasses.replace(setup, policy=network) for network in networks]
            return Row(*head, _share(setups, seeds), policies=policies)
        probes: tuple[Job, ...] = ()
        if self.convergence and setup.world is HIGHWAY_ENV:
            unbudgeted = config.updated({"time_budget": 0, "rollout_budget": 1})
            probes = _share([dataclasses.replace(setup, config=unbudgeted, probe=True)], seeds)
        return Row(*head, _share([setup], seeds), probes)

    def _policies_for(self, setup: Setup) -> tuple[LearnedPolicy, ...]:
        """Return the policies trained on this scenario, or else those of the one other."""
        given = [policy for policy in self.policies if policy.algorithm == setup.algorithm]
        trained_on = {policy.training.get("scenario") for policy in given}
        if len(trained_on) == 1:
            return tuple(given)
        if setup.scenario in trained_on:
            return tuple(p for p in given if p.training.get("scenario") == setup.scenario)
        held = ", ".join(f"{p.algorithm} on {p.training.get('scenario')}" for p in self.policies)
        raise InputError(
            f"{setup.algorithm} needs a --policy for {setup.scenario}, and has {held or 'none'}; "
            f"make one with `risk-planner train --algorithm {setup.algorithm} --out FILE`"
        )


def _with_controller(setup: Setup, is_tracked: bool) -> Setup:
    """Asking for what the vehicle does anyway changes nothing, so stored episodes still serve."""
    vehicle = setup.options.vehicle
    if is_tracked != setup.tracked:
        vehicle = vehicle.updated(follows_trajectory=is_tracked)
    return dataclasses.replace(setup, options=dataclasses.replace(setup.options, vehicle=vehicle))


def _conditions(stress: tuple[str, ...], point: Mapping[str, Any]) -> dict[str, Any]:
    return {"stress": "+".join(stress) or "none", **point}


def _share(setups: Sequence[Setup], seeds: Sequence[int]) -> tuple[Job, ...]:
    """Deal the seeds out among the setups, which are a row's training runs."""
    keyed = sorted(((setup, setup.key) for setup in setups), key=lambda pair: pair[1])
    return tuple(Job(*pair, seed) for pair, seed in zip(itertools.cycle(keyed), seeds))
