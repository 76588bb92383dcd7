"""Reading a CommonRoad file. Objects of commonroad-io, an optional package, are typed Any."""

from __future__ import annotations

from pathlib import Path

from risk_eval.errors import InputError
from risk_eval.recorded.lanelets import road_of
from risk_eval.recorded.obstacles import fixtures_of, track_of
from risk_eval.recorded.recording import Recording


def load_scenario(path: Path | str) -> Recording:
    """Return a CommonRoad XML scenario's lanes and tracks, or raise InputError."""
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError as error:
        raise InputError(
            "CommonRoad scenarios need commonroad-io: pip install 'risk_planner[commonroad]'"
        ) from error
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"there is no scenario file {path}")
    try:
        scenario, _ = CommonRoadFileReader(str(path)).open()
    except Exception as error:  # The reader meets a bad file with whatever exception comes first.
        raise InputError(f"{path} cannot be read as a CommonRoad scenario: {error}") from error
    try:
        tracks = {
            obstacle.obstacle_id: track_of(obstacle, scenario.dt)
            for obstacle in scenario.dynamic_obstacles
        }
        return Recording(path.stem, road_of(scenario), tracks, fixtures_of(scenario))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
