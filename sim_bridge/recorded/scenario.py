"""A CommonRoad scenario as a Recording."""

from __future__ import annotations

from pathlib import Path

from risk_planner.maps.lanelet2.faults import Faults
from sim_bridge.recorded.files import open_scenario
from sim_bridge.recorded.headings import straightened
from sim_bridge.recorded.lanelets import road_of
from sim_bridge.recorded.obstacles import fixtures_of, tracks_of
from sim_bridge.recorded.recording import Recording
from sim_bridge.recorded.signals import lights_of
from sim_bridge.simulator import SimulatorError


def load_scenario(path: Path | str) -> Recording:
    """Return a CommonRoad scenario's lanes, lights and tracks, or raise SimulatorError."""
    path = Path(path).expanduser()
    scenario = open_scenario(path)
    faults = Faults()
    try:
        tracks, road = straightened(tracks_of(scenario)), road_of(scenario, faults)
        recording = Recording(path.stem, road, tracks, fixtures_of(scenario), lights_of(scenario))
    except ValueError as error:
        raise SimulatorError(f"{path}: {error}") from error
    faults.warn(str(path))
    return recording
