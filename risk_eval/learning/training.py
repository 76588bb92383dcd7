"""One training run, from its settings to a policy file that it can also resume from."""

from __future__ import annotations

import sys
from pathlib import Path

from tqdm import tqdm

from risk_eval.errors import InputError
from risk_eval.learning.config import TrainingConfig
from risk_eval.resuming import Checkpoint, needing_torch
from risk_planner.highway_env.learned_policy import Policy


def train(config: TrainingConfig, path: Path, overwrite: bool = False) -> Policy:
    """Train until `path` holds a policy of `config.steps` steps, going on from what it holds."""
    checkpoint = Checkpoint(path, overwrite)
    if earlier := checkpoint.read(Policy.load):
        if not earlier.training.get("history"):
            raise InputError(f"{path} holds no training run to resume; use --overwrite")
        checkpoint.require_same(config, earlier.training, but="steps")
        if earlier.training["history"][-1]["steps"] >= config.steps:
            print(f"{path} is already trained", file=sys.stderr)
            return earlier
    with needing_torch():
        from risk_eval.learning.learner import Learner
        from risk_eval.learning.traffic import make_worlds
    learner = Learner(config, make_worlds(config.scenario, config.world))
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
    with progress:
        while learner.steps < config.steps:
            learner.learn_round()
            last = {name: learner.history[-1][name] for name in ("reward", "cost", "cvar")}
            progress.set_postfix(last, refresh=False)
            progress.update(min(learner.steps, config.steps) - progress.n)
            checkpoint.save(lambda: learner.policy().to_bytes(), learner.steps >= config.steps)
    return learner.policy()
