"""A bag, a CommonRoad scenario or a table of tracks, in the forms `fit` and `calibrate` use."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from risk_eval.fitting.clips import Clip, clip_of_scenario, clips_of_bag
from risk_eval.fitting.recordings import is_scenario
from risk_eval.fitting.watching import from_the_roadside, thinned
from risk_eval.replay import read_scenes
from risk_planner import Scene
from sim_bridge.recorded import Recording, load_scenario
from sim_bridge.recorded.track_table import load_track_table
from sim_bridge.vehicle import TICK

_MAP_NAME = re.compile(r"(?:C-)?([A-Z]{3}_[^-]+)-")


@dataclass(frozen=True)
class Source:
    path: Path
    clips: list[Clip]
    watched: list[Scene]
    """Scenes that show all of its traffic."""
    driven: list[Scene]
    """Scenes that a car on the road saw. Where its track ends, another car takes over."""

    @property
    def site(self) -> Hashable:
        """What the recordings of one place share: a CommonRoad map's name, or else the road."""
        named = _MAP_NAME.match(self.path.name) if is_scenario(self.path) else None
        return named[1] if named else self.clips[0].road if self.clips else None


def read_source(path: Path, map_file: Path | None, values: Mapping[str, Any]) -> Source:
    if is_scenario(path):
        recording = load_scenario(path)
    elif path.suffix.lower() == ".csv":
        recording = load_track_table(path, map_file)
    else:
        scenes = list(read_scenes(path, map_file, values))
        return Source(path, list(clips_of_bag(str(path), scenes)), scenes, scenes)
    watched = list(thinned(from_the_roadside(recording)))
    return Source(path, [clip_of_scenario(recording)], watched, list(_relay(recording)))


def site_name(paths: Iterable[Path]) -> str:
    first, *others = paths
    return first.name + (f" and {len(others)} more" if others else "")


def _relay(recording: Recording) -> Iterator[Scene]:
    """Yield the scenes of one car after another, each the one that is tracked furthest on."""
    tracks, reached = recording.tracks, -1
    spans = {
        car: (tracks[car].first_tick, tracks[car].first_tick + len(tracks[car].states))
        for car in recording.egos()
    }
    while later := {car: span for car, span in spans.items() if span[1] > reached + 1}:
        start = max(min(first for first, _ in later.values()), reached)
        car = max((car for car in later if later[car][0] <= start), key=lambda car: later[car][1])
        yield from (scene for scene in recording.scenes(car) if scene.time > (start - 0.5) * TICK)
        reached = later[car][1]
