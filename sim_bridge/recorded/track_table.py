"""A CSV table of tracks as a Recording. The INTERACTION, SinD and TAF-BW datasets have the form."""

from __future__ import annotations

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from risk_planner import Kind, Lane, Road, Vehicle
from risk_planner.maps import load_lanelet2
from sim_bridge.recorded.obstacles import MAX_GAP, MAX_TIME, MAX_TRACKED
from sim_bridge.recorded.recording import Recording, Track
from sim_bridge.simulator import SimulatorError
from sim_bridge.vehicle import TICK

COLUMNS = "track_id", "timestamp_ms", "agent_type", "x", "y", "vx", "vy"
"""Those that a table must have. It may also have psi_rad, length and width."""
_KINDS = {
    **dict.fromkeys(("pedestrian", "pedestrian/bicycle", "person", "animal"), Kind.PEDESTRIAN),
    **dict.fromkeys(("bicycle", "bike", "cyclist", "motorcycle", "tricycle"), Kind.RIDER),
}
"""Any other type is a vehicle."""
_SIZES = {Kind.VEHICLE: (4.5, 1.8), Kind.RIDER: (1.8, 0.6), Kind.PEDESTRIAN: (0.5, 0.5)}
"""The length and width of what a table gives none for [m]."""
_APART = 1000.0
"""A table without a map gets one lane, this far from its tracks [m]."""


def is_track_table(path: Path) -> bool:
    """Return whether a file is a CSV table with a track_id, unlike one of lights or metadata."""
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return COLUMNS[0] in file.readline().lower()


def load_track_table(path: Path, map_file: Path | None = None) -> Recording:
    """Return a table's tracks on a Lanelet2 map, if there is one. Raises SimulatorError."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = _rows_by_track(csv.reader(file))
        if sum(np.ptp([row[0] for row in each]) for _, each in rows.values()) > MAX_TRACKED:
            raise ValueError(f"its tracks last longer than the limit of {MAX_TRACKED:.0f} s in all")
        pieces = [(kind, piece) for kind, each in rows.values() for piece in _without_pauses(each)]
    except (ValueError, csv.Error) as error:
        raise SimulatorError(f"{path}: {error}") from error
    tracks = {number: _track(number, *piece) for number, piece in enumerate(pieces, 1)}
    return Recording(path.stem, load_lanelet2(map_file) if map_file else _no_road(tracks), tracks)


def _rows_by_track(lines: Iterable[list[str]]) -> dict[str, tuple[Kind, list[list[float]]]]:
    """Return each track's kind, and its rows of time, x, y, heading, vx, vy, length and width."""
    lines = iter(lines)
    names = [name.strip().lower() for name in next(lines, [])]
    if missing := [name for name in COLUMNS if name not in names]:
        raise ValueError(f"its first line lacks the comma-separated columns {', '.join(missing)}")
    kinds: dict[str, Kind] = {}
    rows = defaultdict(list)
    for number, line in enumerate(lines, 2):
        if any(cells := [cell.strip() for cell in line]):
            if len(cells) != len(names):
                raise ValueError(f"line {number} has {len(cells)} cells for {len(names)} columns")
            named = dict(zip(names, cells, strict=True))
            kind = _KINDS.get(named["agent_type"].lower(), Kind.VEHICLE)
            try:
                row = _numbers(named, kinds.setdefault(named["track_id"], kind))
            except ValueError as error:
                raise ValueError(f"line {number} lacks a usable number: {error}") from None
            rows[named["track_id"]].append(row)
    if not rows:
        raise ValueError("it holds no tracks")
    return {name: (kinds[name], each) for name, each in rows.items()}


def _numbers(cells: Mapping[str, str], kind: Kind) -> list[float]:
    time, x, y, vx, vy = (float(cells[name]) for name in ("timestamp_ms", *COLUMNS[3:]))
    heading = float(cells.get("psi_rad") or math.atan2(vy, vx))
    length, width = _SIZES[kind]
    size = float(cells.get("length") or length), float(cells.get("width") or width)
    row = [time / 1000, x, y, heading, vx, vy, *size]
    if not (math.isfinite(sum(row)) and abs(row[0]) <= MAX_TIME):
        raise ValueError(f"each must be finite, and the time at most {MAX_TIME:g} s")
    return row


def _without_pauses(rows: list[list[float]]) -> list[np.ndarray]:
    table = np.array(rows)
    table = table[np.unique(table[:, 0], return_index=True)[1]]
    table[:, 3] = np.unwrap(table[:, 3])
    return np.split(table, np.flatnonzero(np.diff(table[:, 0]) > MAX_GAP / 10) + 1)


def _track(number: int, kind: Kind, table: np.ndarray) -> Track:
    first = math.ceil(table[0, 0] / TICK - 1e-6)
    ticks = np.arange(first, max(math.floor(table[-1, 0] / TICK + 1e-6), first) + 1)
    rows = np.column_stack([np.interp(ticks * TICK, table[:, 0], each) for each in table.T[1:]])
    states = (
        Vehicle(number, x, y, heading, vx, vy, length, width, kind)
        for x, y, heading, vx, vy, length, width in rows.tolist()
    )
    return Track(first, tuple(states))


def _no_road(tracks: Mapping[int, Track]) -> Road:
    states = [state for track in tracks.values() for state in track.states]
    x, y = states[0].x, max(state.y for state in states) + _APART
    return Road((Lane(0, np.array([(x, y), (x + 100.0, y)]), 3.5, 10.0, open_end=True),))
