"""One training run, from its settings to a policy file that it can also resume from."""

from __future__ import annotations

import dataclasses
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from risk_eval.errors import InputError
from risk_eval.learning.config import TrainingConfig
from risk_planner.files import write_whole
from risk_planner.parameters import ParameterError
from risk_planner.policy import Policy

if TYPE_CHECKING:
    from risk_eval.learning.learner import Learner

_SAVE_INTERVAL = 5.0
"""The most work that a kill can lose, besides the round in hand [s]."""


def train(config: TrainingConfig, path: Path, overwrite: bool = False) -> Policy:
    """Train until `path` holds a policy of `config.steps` steps, going on from what it holds."""
    earlier = None if overwrite or not path.exists() else _earlier_run(config, path)
    if earlier and earlier.training["history"][-1]["steps"] >= config.steps:
        print(f"{path} is already trained", file=sys.stderr)
        return earlier
    learner = _make_learner(config)
    if earlier:
        try:
            learner.resume(earlier)
        except (RuntimeError, KeyError, ValueError) as error:
            raise InputError(f"{path} cannot be resumed ({error}); use --overwrite") from error
    progress = tqdm(
        desc=f"{config.algorithm}, {config.scenario}, {learner.device}",
        total=config.steps,
        initial=learner.steps,
        unit="step",
        unit_scale=True,
        mininterval=0.1 if sys.stderr.isatty() else 10,
    )
    due = 0.0
    with progress:
        while learner.steps < config.steps:
            learner.learn_round()
            last = {name: learner.history[-1][name] for name in ("reward", "cost", "cvar")}
            progress.set_postfix(last, refresh=False)
            progress.update(min(learner.steps, config.steps) - progress.n)
            if time.monotonic() >= due or learner.steps >= config.steps:
                write_whole(path, learner.policy().to_bytes())
                due = time.monotonic() + _SAVE_INTERVAL
    return learner.policy()


def _make_learner(config: TrainingConfig) -> Learner:
    try:
        import torch

        from risk_eval.learning.learner import Learner
        from risk_eval.learning.traffic import make_worlds
    except ModuleNotFoundError as error:
        raise InputError(
            f"training needs {error.name}: pip install 'risk_planner[train]'"
        ) from error
    torch.set_num_threads(1)  # More are no faster on so small a network, and change the sums.
    return Learner(config, make_worlds(config.scenario, config.world))


def _earlier_run(config: TrainingConfig, path: Path) -> Policy | None:
    if path.is_file() and not path.stat().st_size:
        return None
    try:
        policy = Policy.load(path)
    except ParameterError as error:
        raise InputError(f"{error}; choose another --out, or use --overwrite") from error
    if not policy.training.get("history"):
        raise InputError(f"{path} holds no training run to resume; use --overwrite")
    for name, value in dataclasses.asdict(config).items():
        if name != "steps" and (theirs := policy.training.get(name)) != value:
            raise InputError(
                f"{path} was trained with {name} {theirs}, not {value}; "
                "choose another --out, or use --overwrite"
            )
    return policy
