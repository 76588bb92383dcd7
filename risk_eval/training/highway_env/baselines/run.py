"""One training run, from its settings to a policy file that it can also resume from."""

from __future__ import annotations

import sys
from pathlib import Path

from risk_eval.progress import progress_bar
from risk_eval.training.checkpoint import Checkpoint, needing_torch
from risk_eval.training.highway_env.baselines.config import TrainingConfig
from risk_planner.core.errors import InputError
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
        from risk_eval.training.highway_env.baselines.learner import Learner
        from risk_eval.training.highway_env.baselines.traffic import make_worlds
    learner = Learner(config, make_worlds(config.scenario, config.world))
    if earlier:
        try:
            learner.resume(earlier)
        except (RuntimeError, KeyError, ValueError) as error:
            raise InputError(f"{path} cannot be resumed ({error}); use --overwrite") from error
    title = f"{config.algorithm}, {config.scenario}, {learner.device}"
    bar = progress_bar(desc=title, total=config.steps, initial=learner.steps, unit_scale=True)

    def learn_round() -> int:
        learner.learn_round()
        figures = {name: learner.history[-1][name] for name in ("reward", "cost", "cvar")}
        bar.set_postfix(figures, refresh=False)
        return learner.steps

    checkpoint.run(learn_round, lambda: learner.policy().to_bytes(), bar)
    return learner.policy()
