"""A bag of the replayed decisions, to open beside the original. It appears whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from risk_eval.bags import Bag
from risk_eval.replay.filing import FilingTimes
from risk_eval.replay.futures import Future
from risk_eval.replay.markers import ReplayMarkers
from risk_eval.replay.recording import Recording
from risk_eval.replay.rerun import Step
from risk_planner.core.errors import InputError
from risk_planner.ros.messages.decisions import path_to_message
from risk_planner.ros.messages.geometry import make_header
from risk_planner.ros.messages.typestore import bag_type
from risk_planner.ros.outputs.answers import answer_messages
from risk_planner.ros.outputs.recorder import Recorder

PREFIX = "/replay/planner/"
"""The node's topics in a namespace, so that they stand apart from the recorded ones."""


def check_folder(folder: Path, bag: Path, files: Iterable[Path | None], force: bool) -> None:
    """Refuse, before any work is done, a folder that could not or should not be written."""
    target = folder.expanduser().resolve()
    if (source := bag.expanduser().resolve()).is_relative_to(target) or (
        source.is_dir() and target.is_relative_to(source)
    ):
        raise InputError(f"{folder} overlaps the bag that is replayed; write to another folder")
    for file in filter(None, files):
        if file.resolve().is_relative_to(target):
            raise InputError(f"{file} lies in {folder}, which is to hold only the new bag")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        if not _is_an_earlier_output(target):
            raise InputError(f"{folder} exists, and is not just a bag that replay wrote")
        if not force:
            raise InputError(f"{folder} exists already; add --force to replace it")
    parent = next(parent for parent in target.parents if parent.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"{folder} cannot be written: {parent} is not a writable folder")


def _is_an_earlier_output(folder: Path) -> bool:
    names = {path.name for path in folder.iterdir()} if folder.is_dir() else set()
    if names != {"metadata.yaml", f"{folder.name}.mcap"}:
        return False
    with Bag(folder) as bag:
        return bool(bag.counts) and all(topic.name.startswith(PREFIX) for topic in bag.counts)


class OutputBag:
    """`finish` puts it in the place of `folder`, which `check_folder` has passed. Close it."""

    def __init__(self, folder: Path, recording: Recording) -> None:
        self._folder = folder.expanduser().resolve()
        self._times, self._markers = FilingTimes(recording), ReplayMarkers()
        self._folder.parent.mkdir(parents=True, exist_ok=True)
        self._drafts = Path(tempfile.mkdtemp(".tmp", f".{self._folder.name}.", self._folder.parent))
        self._recorder = Recorder(self._drafts / self._folder.name)

    def add(self, step: Step, futures: Sequence[Future]) -> None:
        decision, snapshot, parameters = step.decision, step.tick.snapshot, step.tick.parameters
        header = make_header(bag_type, max(snapshot.stamps), parameters.settings.map_frame)
        filed = self._times.of(step.tick)
        for name, message in {
            **answer_messages(bag_type, header, decision, parameters.config, snapshot),
            "path": path_to_message(bag_type, header, decision),
            "markers": self._markers.draw(header, snapshot.scene, decision, futures),
        }.items():
            self._recorder.write(PREFIX + name, message, filed)

    def finish(self) -> None:
        self._recorder.close()
        if self._folder.exists():
            self._folder.rename(self._drafts / f"{self._folder.name}.old")
        self._recorder.folder.rename(self._folder)

    def close(self) -> None:
        try:
            self._recorder.close()
        finally:
            shutil.rmtree(self._drafts)
