"""A learned policy, stored as plain arrays and run with NumPy alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_planner.config import LEARNED_ALGORITHMS, PlannerConfig
from risk_planner.core import archive
from risk_planner.decision import Action
from risk_planner.highway_env.pilot.features import VIEW_SIZE, view_of
from risk_planner.parameters import ParameterError
from risk_planner.world.state import Observation

VERSION = 1
_STATE = "state."
Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Policy:
    """A network with tanh between its layers, from the planner's view to a logit an action."""

    algorithm: str
    layers: tuple[tuple[Array, Array], ...]
    """Weights [outputs, inputs] and biases [outputs]."""
    training: Mapping[str, Any] = field(default_factory=dict)
    """How it was trained, as plain data."""
    state: Mapping[str, Array] = field(default_factory=dict, repr=False)
    """What else the trainer needs to resume."""

    def __post_init__(self) -> None:
        if self.algorithm not in LEARNED_ALGORITHMS:
            raise ValueError(f"its algorithm {self.algorithm!r} is unknown")
        size = self.inputs
        for weights, biases in self.layers:
            if biases.ndim != 1 or weights.shape != (len(biases), size):
                raise ValueError("its layers do not fit together")
            if not (np.isfinite(weights).all() and np.isfinite(biases).all()):
                raise ValueError("its weights are not all finite")
            size = len(biases)
        if size != len(Action):
            raise ValueError(f"it has {size} outputs for {len(Action)} actions")

    @property
    def inputs(self) -> int:
        return int(self.layers[0][0].shape[1])

    def probabilities(self, view: Array, available: Array) -> Array:
        """Return each action's chance. As in training, an unavailable action means IDLE."""
        if len(view) != self.inputs:
            raise ValueError(
                f"the policy takes {self.inputs} inputs, not {len(view)}: train it again"
            )
        for weights, biases in self.layers:
            logits = weights @ view + biases
            view = np.tanh(logits)
        odds = np.exp(logits - logits.max())
        chances = np.where(available, odds / odds.sum(), 0.0)
        chances[Action.IDLE] += 1 - chances.sum()
        return chances

    def choose(self, view: Array, available: Array) -> int:
        """Return the likeliest action."""
        return int(self.probabilities(view, available).argmax())

    def act(self, obs: Observation) -> Action:
        """Return the likeliest action in the first of these worlds."""
        return Action(self.choose(view_of(obs)[0], obs.available[:, 0] > 0))

    def to_bytes(self) -> bytes:
        arrays = {_STATE + name: array for name, array in self.state.items()}
        for number, layer in enumerate(self.layers):
            arrays[f"weights.{number}"], arrays[f"biases.{number}"] = layer
        header = {"algorithm": self.algorithm, "training": self.training}
        return archive.pack(VERSION, header, arrays)

    @classmethod
    def load(cls, path: Path | str) -> Policy:
        """Read a policy, or raise ParameterError."""
        if not str(path):
            raise ParameterError("a learned algorithm needs policy_file; see `risk-planner train`")
        return archive.load(path, "policy", cls.from_bytes)

    @classmethod
    def for_planner(cls, config: PlannerConfig) -> Policy | None:
        """Return the policy that the settings name, if any, or raise ParameterError."""
        if config.algorithm not in LEARNED_ALGORITHMS:
            return None
        policy, name = cls.load(config.policy_file), config.policy_file
        if policy.algorithm != config.algorithm:
            raise ParameterError(f"{name} holds {policy.algorithm}, not {config.algorithm}")
        if policy.inputs != VIEW_SIZE:
            raise ParameterError(f"{name} takes {policy.inputs} inputs, not {VIEW_SIZE}")
        return policy

    @classmethod
    def from_bytes(cls, content: bytes) -> Policy:
        header, arrays = archive.unpack(content, VERSION)
        count = sum(name.startswith("weights.") for name in arrays)
        layers = tuple((arrays[f"weights.{n}"], arrays[f"biases.{n}"]) for n in range(count))
        state = {n.removeprefix(_STATE): arrays[n] for n in arrays if n.startswith(_STATE)}
        return cls(header["algorithm"], layers, dict(header["training"]), state)
