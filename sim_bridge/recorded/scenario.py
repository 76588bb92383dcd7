"""A CommonRoad scenario as a Recording."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from risk_planner.maps.lanelet2.faults import Faults
from sim_bridge.recorded.files import open_scenario
from sim_bridge.recorded.headings import straightened
from sim_bridge.recorded.lanelets import road_of
from sim_bridge.recorded.obstacles import fixtures_of, set_tracks_of, tracks_of
from sim_bridge.recorded.recording import Recording
from sim_bridge.recorded.signals import lights_of
from sim_bridge.simulator import SimulatorError


def load_scenario(path: Path | str) -> Recording:
    """Return a CommonRoad scenario's lanes, lights and tracks, or raise SimulatorError."""
    path = Path(path).expanduser()
    return recording_of(open_scenario(path)[0], path)


def recording_of(scenario: Any, path: Path, with_sets: bool = False) -> Recording:
    """Without `with_sets`, an obstacle with a set-based prediction is there only at its start."""
    faults = Faults()
    try:
        tracks, road = straightened(tracks_of(scenario)), road_of(scenario, faults)
        tracks |= set_tracks_of(scenario) if with_sets else {}
        recording = Recording(path.stem, road, tracks, fixtures_of(scenario), lights_of(scenario))
    except ValueError as error:
        raise SimulatorError(f"{path}: {error}") from error
    faults.warn(str(path))
    return recording
