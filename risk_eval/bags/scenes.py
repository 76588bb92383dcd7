"""Scenes as a bag, on the topics that the planner's node subscribes to."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from pathlib import Path

from risk_planner import Scene
from risk_planner.core.errors import InputError
from risk_planner.ros.messages.geometry import make_header, nanoseconds
from risk_planner.ros.messages.typestore import bag_type
from risk_planner.ros.outputs.recorder import Recorder
from risk_planner.ros.scenes import mission_messages, observation_messages, road_messages
from risk_planner.ros.settings import INPUT_TOPICS

START = 1.0
"""Added to every time, because ROS takes a stamp of 0 for a clock that has not started [s]."""


def write_bag(folder: Path, scenes: Iterable[Scene]) -> None:
    """Write a new bag, whole or not at all. The road and mission are those of the first scene."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} exists already; remove it, or name another folder")
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as drafts:
        draft = Path(drafts, folder.name)
        with Recorder(draft) as recorder:
            for count, scene in enumerate(scenes):
                _write_scene(recorder, scene, is_first=count == 0)
        draft.replace(folder)


def _write_scene(recorder: Recorder, scene: Scene, is_first: bool) -> None:
    stamp = nanoseconds(START + scene.time)
    header = make_header(bag_type, stamp)
    if is_first:
        once = road_messages(bag_type, header, scene.road) | mission_messages(
            bag_type, header, scene
        )
        for role, message in once.items():
            recorder.write(f"/{INPUT_TOPICS[role]}", message, stamp, latched=True)
    for role, message in observation_messages(bag_type, header, scene).items():
        recorder.write(f"/{INPUT_TOPICS[role]}", message, stamp)
