"""What a worker is asked to do, and what makes two such requests the same."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

from risk_eval.bench.versions import code_digest, digest, library_version
from risk_planner import PlannerConfig
from risk_planner.plugins import LearnedPolicy, load_pilot
from sim_bridge.scenarios import World, world_of
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options

_SHARED_CODE = ("sim_bridge.episode", "sim_bridge.simulator", "risk_eval.bench.drive")
_VEHICLE_CODE = (
    *(
        f"sim_bridge.{name}"
        for name in ("following", "geometry", "referee", "scripted", "sight", "vehicle")
    ),
    *("sim_bridge.vehicle_simulator", "risk_planner.maps", "risk_planner.ros.follower"),
)
"""What a result depends on in every world that has the simulated vehicle."""
# The defaults in `config` are left out because the settings themselves are part of an identity.
_NOT_PLANNING = tuple(
    f"risk_planner.{name}" for name in ("config", "maps", "parameter_file", "ros")
)
_LEARNERS_SETTINGS = ("max_vehicles",)
"""What `Planner` reads when a policy drives: the cars that it is shown."""


@dataclass(frozen=True)
class Setup:
    """Everything about an episode but its seed. Files travel as bytes, to reach any worker."""

    scenario: str
    algorithm: str
    stress: tuple[str, ...] = ()
    config: PlannerConfig | None = None
    """None for a reference driver."""
    policy: bytes = field(default=b"", repr=False)
    probe: bool = False
    """Instead of driving, plan the first scene again and again with more rollouts."""
    file: str = ""
    """The scenario's file, if it has one. It is read from `content`, unless that is empty."""
    content: bytes = field(default=b"", repr=False)
    inputs: str = ""
    """A hash of a file that does not travel, and of the files that it names."""
    options: Options = NO_OPTIONS
    problems: bool = False
    """A CommonRoad file's planning problems are driven, and not its recorded cars."""
    is_endurance: bool = False
    """A seed that cannot start is a result too, and running out of time is no failure."""
    keeps_bag: bool = False
    """A failed drive's result has its bag. That changes nothing else, so it is not in the key."""

    @property
    def world(self) -> World:
        return world_of(self.file or self.scenario, self.problems)

    @property
    def tracked(self) -> bool:
        """Whether the vehicle follows the trajectory."""
        return bool(self.options.vehicle.get("follows_trajectory", self.world.follows_trajectory))

    @property
    def repeats(self) -> bool:
        """Whether driving it again gives the same result, which no deadline does."""
        return bool(not self.config or self.policy or not self.config.time_budget)

    def identity(self) -> dict[str, Any]:
        """Return all that can affect the result, and as little else as can be told apart."""
        identity: dict[str, Any] = {
            "scenario": self.scenario,
            "algorithm": self.algorithm,
            "stress": list(self.stress),
            "code": self._code(),
            "libraries": {name: library_version(name) for name in self._libraries()},
        }
        if self.config:
            identity["settings"] = {
                name: value
                for name, value in dataclasses.asdict(self.config).items()
                if not self.policy or name in _LEARNERS_SETTINGS
            }
        for name in ("policy", "content"):
            if content := getattr(self, name):
                identity[name] = digest(content)
        if self.config and not self.policy:
            identity["pilot"] = digest(load_pilot(self.config.pilot_file)[0].tobytes())
        if self.world.has_vehicle:
            identity["tracked"] = self.tracked
        asked = vars(self.options) | {"vehicle": dict(self.options.vehicle.values)}
        asked |= {name: getattr(self, name) for name in ("inputs", "is_endurance", "probe")}
        identity |= json.loads(json.dumps({name: value for name, value in asked.items() if value}))
        return identity

    @property
    def key(self) -> str:
        return digest(json.dumps(self.identity(), sort_keys=True).encode())

    def _code(self) -> str:
        world = self.world
        modules = [world.package, *_SHARED_CODE, *(_VEHICLE_CODE if world.has_vehicle else ())]
        modules += world.uses
        if self.stress:
            modules.append("sim_bridge.stress")
        code = code_digest(tuple(modules), (f"{world.package}.references",) if self.config else ())
        if self.config:
            unused = "risk_planner.search" if self.policy else LearnedPolicy.__module__
            code += "-" + code_digest(("risk_planner",), (*_NOT_PLANNING, unused))
        return code

    def _libraries(self) -> list[str]:
        return [*self.world.libraries, "numpy", *(["numba"] if self.config else [])]


@dataclass(frozen=True)
class Job:
    setup: Setup = field(compare=False)
    key: str
    """The setup's key where the campaign was planned. A worker with other code finds another."""
    seed: int

    def __str__(self) -> str:
        return f"{self.setup.scenario} {self.setup.algorithm} seed {self.seed}"
