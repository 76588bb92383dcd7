"""What a worker is asked to do, and what makes two such requests the same."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

from risk_eval.bench.versions import code_digest, digest, library_version
from risk_planner import PlannerConfig
from risk_planner.policies.learned import pilot_file

_SIMULATOR_CODE = (
    "sim_bridge.highway.scenarios",
    "sim_bridge.highway.scoring",
    "sim_bridge.episode",
)
_BRIDGE_CODE = tuple(f"sim_bridge.highway.{name}" for name in ("observation", "lanes", "actions"))
_RECORDING_CODE = ("risk_eval.recorded", "risk_eval.closed_loop", "risk_planner.maps")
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
    recording: bytes = field(default=b"", repr=False)
    """A CommonRoad file, whose name is `scenario`."""
    probe: bool = False
    """Instead of driving, plan the first scene again and again with more rollouts."""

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
        for name in ("policy", "recording"):
            if content := getattr(self, name):
                identity[name] = digest(content)
        if self.config and not self.policy:
            identity["pilot"] = digest(pilot_file.load(self.config.pilot_file)[0].tobytes())
        if self.probe:
            identity["probe"] = True
        return identity

    @property
    def key(self) -> str:
        return digest(json.dumps(self.identity(), sort_keys=True).encode())

    def _code(self) -> str:
        stress = ("sim_bridge.stress", "sim_bridge.highway.stress") if self.stress else ()
        if self.recording:
            code = code_digest((*_RECORDING_CODE, "sim_bridge.episode", "risk_eval.bench.drive"))
        elif self.config:
            code = code_digest((*_SIMULATOR_CODE, *_BRIDGE_CODE, *stress, "risk_eval.bench.drive"))
        else:
            code = code_digest((*_SIMULATOR_CODE, "sim_bridge.highway.references", *stress))
        if self.config:
            unused = "risk_planner.search" if self.policy else "risk_planner.policy"
            code += "-" + code_digest(("risk_planner",), (*_NOT_PLANNING, unused))
        return code

    def _libraries(self) -> list[str]:
        world = "commonroad-io" if self.recording else "highway-env"
        return [world, "numpy", *(["numba"] if self.config else [])]


@dataclass(frozen=True)
class Job:
    setup: Setup = field(compare=False)
    key: str
    """The setup's key where the campaign was planned. A worker with other code finds another."""
    seed: int

    def __str__(self) -> str:
        return f"{self.setup.scenario} {self.setup.algorithm} seed {self.seed}"
