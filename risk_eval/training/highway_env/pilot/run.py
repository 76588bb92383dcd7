"""One training of the pilot, from its settings to a file that it can also resume from."""

from __future__ import annotations

import dataclasses
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from risk_eval.progress import progress_bar
from risk_eval.training.checkpoint import Checkpoint, needing_torch
from risk_eval.training.highway_env.pilot.scenes import record_drives
from risk_planner.core.files import write_whole
from risk_planner.highway_env.pilot import pilot_file
from risk_planner.parameters import Settings, parameter


@dataclass(frozen=True)
class CoachingConfig(Settings):
    rounds: int = parameter(12_800, "Rounds of 96,000 steps.", low=1, high=1e9)
    seed: int = parameter(0, "Seed of the network and of its practice.", low=0, high=2**63 - 1)
    episodes: float = parameter(
        1.0, "Factor on the highway-env episodes that supply the scenes.", low=0.001, high=3.0
    )


def coach(
    config: CoachingConfig, path: Path, overwrite: bool = False, workers: int = 1
) -> dict[str, Any]:
    """Train until `path` holds a pilot of `config.rounds` rounds. Return its note of training."""
    checkpoint, note = Checkpoint(path, overwrite), {**dataclasses.asdict(config), "done": 0}
    if earlier := checkpoint.read(pilot_file.load):
        checkpoint.require_same(config, earlier[1], but="rounds")
        note = {**earlier[1], "rounds": config.rounds}
    if note["done"] >= config.rounds:
        print(f"{path} is already trained", file=sys.stderr)
        return note
    write_whole(path, path.read_bytes() if path.is_file() else b"")  # Fail now if it cannot be.
    with needing_torch():
        from risk_eval.training.highway_env.pilot.learner import Learner
    print("driving highway-env for scenes to practise from", file=sys.stderr)
    learner = Learner(record_drives(config.episodes, workers), config.seed)
    if earlier:
        learner.network.set_weights(earlier[0])

    def learn_round() -> int:
        note["last_round"] = learner.learn_round(note["done"], config.rounds)
        note["done"] += 1
        return int(note["done"])

    bar = progress_bar(total=config.rounds, initial=note["done"], unit="round")
    checkpoint.run(learn_round, lambda: pilot_file.to_bytes(learner.network.weights(), note), bar)
    return note
