"""The `risk-planner` command."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence

from risk_planner import __version__
from risk_planner.core.errors import InputError
from risk_planner.parameters import ParameterError

COMMANDS = {
    "bench": "drive scenarios with any algorithms and compare them",
    "speed": "measure the planner's simulation rate, latency and memory",
    "gridworld": "check the method against the exact optimum on Grid-World-Hazard",
    "samples": "say how many rollouts a given alpha, delta and epsilon need",
    "train": "train a TRPO-Lagrange or CPPO baseline",
    "coach": "train the pilot, the planner's learned default policy",
    "inspect": "list a bag's topics, types and decoded messages",
    "replay": "show what the planner would have done in a recorded drive",
    "convert": "turn a CommonRoad scenario into a bag, or a bag or a hazard into a drive",
    "calibrate": "fit the Wasserstein radius to recorded drives",
    "fit": "fit a driver profile to recorded traffic",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. Exit code 2 is bad input; 1 is the subcommand's own verdict."""
    argv = sys.argv[1:] if argv is None else list(argv)
    parser = argparse.ArgumentParser(
        prog="risk-planner", description="Offline tools of the tail-risk behaviour planner."
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        description = summary[0].upper() + summary[1:]
        subparser = subparsers.add_parser(name, help=summary, description=description)
        if argv[:1] == [name]:  # Only the chosen command pays for its imports.
            command = importlib.import_module(f"risk_eval.commands.{name}")
            command.configure(subparser)
            subparser.set_defaults(run=command.run)
    arguments = parser.parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except (InputError, ParameterError, OSError) as error:
        print(f"risk-planner {arguments.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"risk-planner {arguments.command}: interrupted", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
