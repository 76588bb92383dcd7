"""Flags that several commands share, and a flag for each field of a `Settings` class."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TypeVar

from risk_planner.parameters import Settings

_SettingsT = TypeVar("_SettingsT", bound=Settings)


def add_settings(parser: argparse.ArgumentParser, settings: type[Settings]) -> None:
    for name, spec in settings.parameters().items():
        choices = f" One of {', '.join(spec.choices)}." if spec.choices else ""
        parser.add_argument(
            f"--{name}",
            type=type(spec.default),
            default=spec.default,
            help=f"{spec.description}{choices} Default: {spec.default}.",
        )


def add_training(
    parser: argparse.ArgumentParser, settings: type[Settings], out: str, json: str
) -> None:
    """Add a trainer's flags. `out` and `json` describe its two files."""
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=out)
    add_settings(parser, settings)
    parser.add_argument("--overwrite", action="store_true", help="start afresh, replacing FILE")
    parser.add_argument("--json", type=Path, metavar="FILE", help=json)


def add_recordings(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of a command that fits something to recordings."""
    add = parser.add_argument
    kinds = "bags, CommonRoad scenarios, CSV tables of tracks, or folders of them"
    add("recordings", type=Path, nargs="+", metavar="RECORDING", help=kinds)
    add("--params", type=Path, metavar="FILE", help="the planner's settings, if not the defaults")
    add(
        "--map",
        type=Path,
        metavar="FILE.osm",
        help="a Lanelet2 map, for tables, and bags with no road",
    )
    add("--json", type=Path, metavar="FILE", help="also write the evidence here")
    add("--force", action="store_true", help="replace output files that exist")


def read_settings(arguments: argparse.Namespace, settings: type[_SettingsT]) -> _SettingsT:
    return settings(**{name: vars(arguments)[name] for name in settings.parameters()})
