"""The settings of one training run."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass

from risk_eval.bench.versions import code_digest, digest
from risk_planner.config import LEARNED_ALGORITHMS
from risk_planner.parameters import Settings, parameter
from sim_bridge import SCENARIOS

_CODE = ("risk_planner", "risk_eval.training")
_UNUSED_CODE = (
    *(f"risk_planner.{name}" for name in ("maps", "planner", "planning", "ros")),
    "risk_eval.training.highway_env.pilot",
)
"""What has no bearing on a baseline. A name that is missing here costs only a needless training."""


@dataclass(frozen=True)
class TrainingConfig(Settings):
    scenario: str = parameter("highway-fast", "Where to learn to drive.", choices=SCENARIOS)
    algorithm: str = parameter("cppo", "The learner.", choices=LEARNED_ALGORITHMS)
    world: str = parameter(
        "model",
        "What to practise in: the planner's compiled traffic model, or the far slower simulator.",
        choices=("model", "highway-env"),
    )
    steps: int = parameter(1_500_000, "Environment steps in all.", low=1, high=1e12)
    seed: int = parameter(0, "Seed of the network and of its episodes.", low=0, high=2**63 - 1)
    alpha: float = parameter(0.9, "The level of the CVaR.", low=0.001, high=0.999)
    tau: float = parameter(
        0.2,
        "CPPO's limit on the CVaR of an episode's loss. TRPO-Lagrange limits the mean loss to "
        "tau * (1 - alpha), which implies it.",
        low=0.001,
        high=1.0,
    )

    @property
    def key(self) -> str:
        """Differs between runs whose settings, learner or traffic model differ."""
        code = code_digest(_CODE, _UNUSED_CODE)
        return digest(json.dumps([dataclasses.asdict(self), code]).encode())
