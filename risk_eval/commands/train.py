"""`risk-planner train`: train a TRPO-Lagrange or CPPO baseline."""

from __future__ import annotations

import argparse

from risk_eval.commands.options import add_training, read_settings
from risk_eval.training import TrainingConfig, train
from risk_planner.core.files import write_json


def configure(parser: argparse.ArgumentParser) -> None:
    add_training(
        parser,
        TrainingConfig,
        out="the policy (.npz). An unfinished one with the same settings is resumed",
        json="the settings and each round",
    )


def run(arguments: argparse.Namespace) -> int:
    config = read_settings(arguments, TrainingConfig)
    policy = train(config, arguments.out.expanduser(), arguments.overwrite)
    last = policy.training["history"][-1]
    print(
        f"{arguments.out}: {config.algorithm} on {config.scenario}, {last['steps']:,} steps. Its "
        f"last round in {config.world}: reward {last['reward']:.3f}, cost {last['cost']:.3f}, "
        f"CVaR {last['cvar']:.3f} against tau {config.tau:g}.\n"
        f"Evaluate it with: risk-planner bench --scenario {config.scenario} "
        f"--policy {arguments.out}"
    )
    if arguments.json:
        write_json(arguments.json, policy.training)
    return 0
