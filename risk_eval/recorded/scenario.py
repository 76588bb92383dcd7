"""A CommonRoad scenario as a Recording."""

from __future__ import annotations

from pathlib import Path

from risk_eval.errors import InputError
from risk_eval.recorded.files import open_scenario
from risk_eval.recorded.headings import straightened
from risk_eval.recorded.lanelets import road_of
from risk_eval.recorded.obstacles import fixtures_of, tracks_of
from risk_eval.recorded.recording import Recording
from risk_eval.recorded.signals import lights_of
from risk_planner.maps.faults import Faults


def load_scenario(path: Path | str) -> Recording:
    """Return a CommonRoad scenario's lanes, lights and tracks, or raise InputError."""
    path = Path(path).expanduser()
    scenario = open_scenario(path)
    faults = Faults()
    try:
        tracks, road = straightened(tracks_of(scenario)), road_of(scenario, faults)
        recording = Recording(path.stem, road, tracks, fixtures_of(scenario), lights_of(scenario))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    faults.warn(str(path))
    return recording
