"""A flag for each field of a `Settings` class."""

from __future__ import annotations

import argparse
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


def read_settings(arguments: argparse.Namespace, settings: type[_SettingsT]) -> _SettingsT:
    return settings(**{name: vars(arguments)[name] for name in settings.parameters()})
