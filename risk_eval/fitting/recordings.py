"""The recordings that a command names: CommonRoad files, bags, tables of tracks, and folders."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from risk_eval.bags.files import is_bag_file
from risk_planner.core.errors import InputError
from sim_bridge.recorded.track_table import is_track_table

_PROTOBUF_TRAFFIC = re.compile(r".*_[A-Z]-\d+\.pb", re.IGNORECASE)
"""The file beside a protobuf scenario's map and planning problems."""


def is_scenario(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".pb") and not path.is_dir()


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """Return each scenario and bag once, however often it is named. Raises InputError."""
    found: dict[Path, Path] = {}
    for path in map(Path.expanduser, paths):
        if not path.exists():
            raise InputError(f"{path} does not exist")
        held = _held_by(path) if path.is_dir() and not _is_bag(path) else [path]
        if not held:
            raise InputError(f"{path} holds no CommonRoad scenario, no bag and no table of tracks")
        for each in held:
            found.setdefault(each.resolve(), each)
    return list(found.values())


def _is_bag(folder: Path) -> bool:
    return folder.is_dir() and any(map(is_bag_file, folder.iterdir()))


def _held_by(folder: Path) -> list[Path]:
    return [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith(".")
        and (
            path.suffix.lower() == ".xml"
            or _PROTOBUF_TRAFFIC.match(path.name)
            or _is_bag(path)
            or is_track_table(path)
        )
    ]
