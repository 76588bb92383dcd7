"""One training of the pilot, from its settings to a file that it can also resume from."""

from __future__ import annotations

import dataclasses
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from risk_eval.coaching.scenes import record_drives
from risk_eval.errors import InputError
from risk_planner.files import write_whole
from risk_planner.parameters import ParameterError, Settings, parameter
from risk_planner.traffic import pilot_file

if TYPE_CHECKING:
    from risk_eval.coaching.learner import Learner

_SAVE_INTERVAL = 10.0
"""The most learning that a kill can lose [s]."""


@dataclass(frozen=True)
class CoachingConfig(Settings):
    rounds: int = parameter(6200, "Rounds of 96,000 steps.", low=1, high=1e9)
    seed: int = parameter(0, "Seed of the network and of its practice.", low=0, high=2**63 - 1)
    episodes: float = parameter(
        1.0, "Factor on the highway-env episodes that supply the scenes.", low=0.001, high=3.0
    )


def coach(
    config: CoachingConfig, path: Path, overwrite: bool = False, workers: int = 1
) -> dict[str, Any]:
    """Train until `path` holds a pilot of `config.rounds` rounds. Return its note of training."""
    weights, note = None, {**dataclasses.asdict(config), "done": 0}
    if not overwrite and path.is_file() and path.stat().st_size:
        weights, note = _earlier_run(config, path)
    if note["done"] >= config.rounds:
        print(f"{path} is already trained", file=sys.stderr)
        return note
    write_whole(path, path.read_bytes() if path.is_file() else b"")  # Fail now if it cannot be.
    learner = _make_learner(config, workers)
    if weights is not None:
        learner.network.set_weights(weights)
    due, interval = 0.0, 0.1 if sys.stderr.isatty() else 30
    for number in tqdm(range(note["done"], config.rounds), unit="round", mininterval=interval):
        note.update(done=number + 1, last_round=learner.learn_round(number, config.rounds))
        if time.monotonic() >= due or note["done"] == config.rounds:
            write_whole(path, pilot_file.to_bytes(learner.network.weights(), note))
            due = time.monotonic() + _SAVE_INTERVAL
    return note


def _make_learner(config: CoachingConfig, workers: int) -> Learner:
    try:
        import torch

        from risk_eval.coaching.learner import Learner
    except ModuleNotFoundError as error:
        raise InputError(
            f"training needs {error.name}: pip install 'risk_planner[train]'"
        ) from error
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # The gradients of unlikely actions are tiny, and so slow.
    print("driving highway-env for scenes to practise from", file=sys.stderr)
    return Learner(record_drives(config.episodes, workers), config.seed)


def _earlier_run(config: CoachingConfig, path: Path) -> tuple[NDArray[np.float32], dict[str, Any]]:
    advice = "choose another --out, or use --overwrite"
    try:
        weights, note = pilot_file.load(path)
    except ParameterError as error:
        raise InputError(f"{error}; {advice}") from error
    for name, value in dataclasses.asdict(config).items():
        if name != "rounds" and note.get(name) != value:
            raise InputError(f"{path} has {name} {note.get(name)}, not {value}; {advice}")
    return weights, {**note, "rounds": config.rounds}
