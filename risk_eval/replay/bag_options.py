"""The options by which commands choose a bag's topics, and the part of it that is driven."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from risk_eval.replay.closed_loop import drive_of_bag
from risk_eval.replay.topics import NONE, ROLE_TYPES, topic_flag
from risk_planner.core.errors import InputError
from sim_bridge.drives import DriveCase


def add_topic_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(f"topics, where their type is ambiguous ('{NONE}' for none)")
    for role, types in ROLE_TYPES.items():
        group.add_argument(topic_flag(role), metavar="NAME", help=" or ".join(types))


def read_topics(arguments: argparse.Namespace) -> dict[str, str]:
    return {role: name for role in ROLE_TYPES if (name := getattr(arguments, f"{role}_topic"))}


def add_closed_loop_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a bag, in closed loop")
    group.add_argument(
        "--start",
        type=float,
        metavar="SECONDS",
        help="when the planner takes over, from the bag's first tick (default: 0)",
    )
    group.add_argument(
        "--map", type=Path, metavar="FILE", help="a Lanelet2 .osm file, in place of the bag's road"
    )
    add_topic_options(parser)


def read_drive(bag: Path, arguments: argparse.Namespace, values: Mapping[str, Any]) -> DriveCase:
    start, topics = arguments.start or 0.0, read_topics(arguments)
    return drive_of_bag(bag, start, arguments.time_limit, arguments.map, values, topics)


def refuse_closed_loop_options(arguments: argparse.Namespace) -> None:
    given = [f"--{name}" for name in ("start", "map") if getattr(arguments, name) is not None]
    if given := given + [topic_flag(role) for role in read_topics(arguments)]:
        raise InputError(f"{given[0]} applies only to a bag")
