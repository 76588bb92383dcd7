"""`risk-planner samples`: how many rollouts bring a bound within epsilon of the CVaR."""

from __future__ import annotations

import argparse
from pathlib import Path

from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json
from risk_planner.risk import paper_sample_size, sample_size

_SHARES_OF_TAIL = (0.0, 0.01, 0.1, 0.5)
"""Without --loss-rate: the shares of the worst 1 - alpha that end in a loss."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--alpha", type=float, default=0.9, help="the level of the CVaR (default: %(default)s)")
    add("--delta", type=float, default=0.05, help="chance of a low bound (default: %(default)s)")
    add("--epsilon", type=float, default=0.05, help="the slack allowed (default: %(default)s)")
    add("--channels", type=int, default=1, help="bounds that share delta (default: %(default)s)")
    add("--loss-rate", type=float, nargs="+", metavar="P", help="chances of a loss of 1 to assume")
    add("--json", type=Path, metavar="FILE", help="also write the answer here")


def run(arguments: argparse.Namespace) -> int:
    question = {
        name: getattr(arguments, name) for name in ("alpha", "delta", "epsilon", "channels")
    }
    rates = arguments.loss_rate or [round(s * (1 - arguments.alpha), 12) for s in _SHARES_OF_TAIL]
    try:
        needed = {rate: sample_size(**question, loss_rate=rate) for rate in rates}
        paper = paper_sample_size(**question)
    except ValueError as error:
        raise InputError(str(error)) from None
    print("Rollouts for", ", ".join(f"{name} = {value:g}" for name, value in question.items()))
    print(f"{paper:>13,}  by the paper's Theorem 1, for any loss")
    for rate, rollouts in needed.items():
        print(f"{rollouts:>13,}  by cvar_upper_bound, if a share {rate:g} of them end in a loss")
    if arguments.json:
        bound = [{"loss_rate": rate, "rollouts": rollouts} for rate, rollouts in needed.items()]
        write_json(arguments.json, {**question, "paper": paper, "bound": bound})
    return 0
