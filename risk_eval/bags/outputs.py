"""Keeping a command's output from destroying a bag or an earlier result."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from risk_eval.bags.files import is_bag_file
from risk_planner.core.errors import InputError


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[Path | None], force: bool
) -> None:
    """Refuse, before any work is done, an output that could not or should not be written."""
    sources = [path for path in inputs if path and path.exists()]
    taken: set[Path] = set()
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path} is a folder; give a file name")
        if path.exists() and not path.is_file():  # A device or a pipe, such as /dev/stdout.
            continue
        if (target := path.resolve()) in taken:
            raise InputError(f"{path} is named for two outputs")
        taken.add(target)
        if is_bag_file(target) or (path.exists() and any(map(path.samefile, sources))):
            raise InputError(f"{path} is an input or a bag's file; write to another")
        if path.exists() and path.stat().st_size and not force:
            raise InputError(f"{path} exists already; add --force to replace it")
        folder = next(parent for parent in target.parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{path} cannot be written: {folder} is not a writable folder")
