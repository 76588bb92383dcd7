"""What a worker is asked to do, and what makes two such requests the same."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from risk_eval.bench.versions import code_digest, digest, library_version
from risk_planner import PlannerConfig
from risk_planner.highway_env.pilot import pilot_file
from sim_bridge import hazards
from sim_bridge.scenarios import is_sumo
from sim_bridge.simulator import REFERENCES

CONTROLLERS = ("lane", "trajectory")
ALL_REFERENCES = (*REFERENCES, *hazards.DRIVERS)
"""The drivers that are not the planner."""


class World(Enum):
    HIGHWAY = auto()
    SUMO = auto()
    RECORDING = auto()
    MAP = auto()
    HAZARDS = auto()


_HIGHWAY_CODE = tuple(
    f"sim_bridge.highway_env.{name}"
    for name in ("broad_phase", "scenarios", "scoring", "simulator")
)
_BRIDGE_CODE = tuple(
    f"sim_bridge.highway_env.{name}" for name in ("observation", "lanes", "actions")
)
_VEHICLE_CODE = ("sim_bridge.vehicle", "risk_planner.maps", "sim_bridge.scripted")
_WORLD_CODE = {
    World.HIGHWAY: (*_HIGHWAY_CODE, "sim_bridge.simulator"),
    World.SUMO: (
        *_VEHICLE_CODE,
        "sim_bridge.sumo",
        "sim_bridge.simulator",
        "risk_eval.bench.real_vehicle",
    ),
    World.RECORDING: (*_VEHICLE_CODE, "sim_bridge.recorded"),
    World.MAP: (*_VEHICLE_CODE, "sim_bridge.errands"),
    World.HAZARDS: (*_VEHICLE_CODE, "sim_bridge.hazards"),
}
_WORLD_LIBRARIES = {
    World.HIGHWAY: ("highway-env",),
    World.SUMO: ("libsumo",),
    World.RECORDING: ("commonroad-io",),
    World.MAP: (),
    World.HAZARDS: (),
}
# The defaults in `config` are left out because the settings themselves are part of an identity.
_NOT_PLANNING = tuple(
    f"risk_planner.{name}" for name in ("config", "maps", "parameter_file", "ros")
)
_LEARNERS_SETTINGS = ("max_vehicles",)
"""What `Planner` reads when a policy drives: the cars that it is shown."""


def world_named(scenario: str) -> World:
    if scenario in hazards.SCENARIOS:
        return World.HAZARDS
    return World.SUMO if is_sumo(scenario) else World.HIGHWAY


@dataclass(frozen=True)
class Setup:
    """Everything about an episode but its seed. Files travel as bytes, to reach any worker."""

    scenario: str
    algorithm: str
    stress: tuple[str, ...] = ()
    config: PlannerConfig | None = None
    """None for a reference driver."""
    policy: bytes = field(default=b"", repr=False)
    recording: bytes = field(default=b"", repr=False)
    """A CommonRoad file, whose name is `scenario`."""
    probe: bool = False
    """Instead of driving, plan the first scene again and again with more rollouts."""
    suffix: str = ".xml"
    """Of the recording's file."""
    lanelet_map: bytes = field(default=b"", repr=False)
    """A Lanelet2 file, whose name is `scenario`."""
    sumo_config: str = ""
    """The path of a SUMO configuration, whose name is `scenario`."""
    inputs: str = ""
    """A hash of that configuration and of the files that it names."""
    controller: str = ""
    """One of CONTROLLERS, or empty for the world's own."""
    endurance: bool = False
    """In SUMO: the other drivers are imperfect, and an incident's result has its bag."""

    @property
    def world(self) -> World:
        if self.recording or self.lanelet_map:
            return World.RECORDING if self.recording else World.MAP
        return World.SUMO if self.sumo_config else world_named(self.scenario)

    @property
    def tracked(self) -> bool:
        """Whether the ego tracks the trajectory."""
        if self.controller:
            return self.controller == "trajectory"
        return self.world in (World.SUMO, World.HAZARDS)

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
        for name in ("policy", "recording", "lanelet_map"):
            if content := getattr(self, name):
                identity[name] = digest(content)
        if self.config and not self.policy:
            identity["pilot"] = digest(pilot_file.load(self.config.pilot_file)[0].tobytes())
        if self.inputs:
            identity["inputs"] = self.inputs
        if self.world != World.HIGHWAY:
            identity["tracked"] = self.tracked
        if self.endurance:
            identity["endurance"] = True
        if self.probe:
            identity["probe"] = True
        return identity

    @property
    def key(self) -> str:
        return digest(json.dumps(self.identity(), sort_keys=True).encode())

    def _code(self) -> str:
        modules = [*_WORLD_CODE[self.world], "sim_bridge.episode", "risk_eval.bench.drive"]
        if self.endurance:
            modules += ["risk_eval.endurance.bags", "risk_eval.endurance.incidents"]
        if self.stress:
            modules.append("sim_bridge.stress")
        if self.world == World.HIGHWAY:
            modules += _BRIDGE_CODE if self.config else ["sim_bridge.highway_env.references"]
            modules += ["sim_bridge.highway_env.stress"] if self.stress else []
        code = code_digest(tuple(modules))
        if self.config:
            unused = (
                "risk_planner.search" if self.policy else "risk_planner.highway_env.learned_policy"
            )
            code += "-" + code_digest(("risk_planner",), (*_NOT_PLANNING, unused))
        return code

    def _libraries(self) -> list[str]:
        return [*_WORLD_LIBRARIES[self.world], "numpy", *(["numba"] if self.config else [])]


@dataclass(frozen=True)
class Job:
    setup: Setup = field(compare=False)
    key: str
    """The setup's key where the campaign was planned. A worker with other code finds another."""
    seed: int

    def __str__(self) -> str:
        return f"{self.setup.scenario} {self.setup.algorithm} seed {self.seed}"
