"""Where a map's nodes are in the map frame, as Lanelet2 or Autoware would put them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import utm

from risk_planner.core.yaml_file import YamlError, read_yaml
from risk_planner.maps.bounds import Points
from risk_planner.maps.errors import MapError
from risk_planner.maps.lanelet2.faults import Faults
from risk_planner.maps.lanelet2.osm import Node, number
from risk_planner.parameters import suggest
from risk_planner.scene import MAX_COORDINATE

PROJECTOR_FILE = "map_projector_info.yaml"
MGRS_SQUARE = 100_000.0
"""The side of one of MGRS's squares [m]."""
UTM_SCALE = 0.9996
MAX_LATITUDE = 80.0
"""UTM reaches this far in both hemispheres [deg]."""

Positions = dict[int, tuple[float, float]]

_WITH_ORIGIN = ("LocalCartesianUTM", "LocalCartesian", "TransverseMercator")
_KINDS = ("MGRS", *_WITH_ORIGIN, "Local")
_PLAIN_UTM = "UTM"
_PROJECTOR_NAME = re.compile(r"map.projector.info\.ya?ml(\.txt)?", re.IGNORECASE)
_KEYS = ("projector_type", "vertical_datum", "mgrs_grid", "map_origin", "scale_factor")
_STRAY = 1.0
"""A node this far from the median does not choose the UTM zone [deg]."""


@dataclass(frozen=True)
class Projector:
    kind: str
    origin: tuple[float, float] = (0.0, 0.0)
    """Latitude and longitude."""
    scale: float = UTM_SCALE


def place_nodes(
    nodes: dict[int, Node],
    folder: Path,
    origin: tuple[float, float] | None,
    faults: Faults,
    in_mgrs: bool,
) -> Positions:
    """Return the position of each node that has a usable one [m]."""
    if not nodes:
        return {}
    projector = _choose_projector(nodes, folder, origin, faults)
    if in_mgrs and projector.kind == _PLAIN_UTM:
        projector = Projector("MGRS")
    if projector.kind == "Local":
        advice = "give an origin to use lat and lon instead"
        ids, points = _pairs(nodes, {"local_x": MAX_COORDINATE, "local_y": MAX_COORDINATE}, faults)
    else:
        advice = "a map with only local_x and local_y takes no origin"
        ids, points = _pairs(nodes, {"lat": MAX_LATITUDE, "lon": 180.0}, faults)
    if not ids:
        raise MapError(f"no node has a position: {faults.messages()[-1]}; {advice}")
    points = _project(points, projector)
    return {node: (x, y) for node, (x, y) in zip(ids, points.tolist(), strict=True)}


def _choose_projector(
    nodes: dict[int, Node], folder: Path, origin: tuple[float, float] | None, faults: Faults
) -> Projector:
    if origin is not None:
        return Projector("LocalCartesianUTM", origin)
    local = sum(bool(node.local_x) for node in nodes.values())
    geographic = sum(bool(node.lat) for node in nodes.values())
    if (file := _find_projector(folder, faults)) is None:
        return Projector("Local" if 2 * local > geographic else _PLAIN_UTM)
    projector = _read_projector(file)
    if projector.kind != "Local" and not geographic:
        faults.note(
            f"{file.name} names {projector.kind}, but no node has a latitude; "
            "local_x and local_y are used"
        )
        return Projector("Local")
    return projector


def _find_projector(folder: Path, faults: Faults) -> Path | None:
    """Autoware's own spelling comes first. Whatever else looks like that file is named."""
    alike = sorted(file for file in folder.glob("*.[yY]*") if "projector" in file.name.lower())
    named = [file for file in alike if _PROJECTOR_NAME.fullmatch(file.name)]
    chosen = min(named, key=lambda file: file.name != PROJECTOR_FILE, default=None)
    for file in alike:
        if file != chosen:
            cause = f"{chosen.name} is" if chosen else f"name it {PROJECTOR_FILE} if it should be"
            faults.note(f"{file.name} is not read; {cause}")
    return chosen


def _read_projector(path: Path) -> Projector:
    try:
        info = read_yaml(path)
    except YamlError as error:
        raise MapError(f"{path.name}: {error}") from error
    named = info.get("projector_type") if isinstance(info, dict) else None
    kind = next((kind for kind in _KINDS if kind.lower() == str(named).strip().lower()), None)
    if kind is None:
        raise MapError(f"{path.name} has projector_type {named!r}, not one of {', '.join(_KINDS)}")
    for key in info:
        if key not in _KEYS and (hint := suggest(key, _KEYS)):
            raise MapError(f"{path.name} has the unknown key {key!r}{hint}")
    if kind not in _WITH_ORIGIN:
        return Projector(kind)
    origin: Any = info.get("map_origin")
    try:
        latitude, longitude = float(origin["latitude"]), float(origin["longitude"])
    except (KeyError, TypeError, ValueError):
        latitude = longitude = math.nan
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise MapError(f"{path.name} needs a map_origin with latitude and longitude, not {origin}")
    scale = number(str(info.get("scale_factor", UTM_SCALE)))
    if not 0 < scale < math.inf:
        raise MapError(f"{path.name} needs a positive scale_factor, not {info['scale_factor']!r}")
    return Projector(kind, (latitude, longitude), scale)


def _pairs(
    nodes: dict[int, Node], limits: dict[str, float], faults: Faults
) -> tuple[list[int], Points]:
    (first, first_limit), (second, second_limit) = limits.items()
    ids, pairs, bad = [], [], []
    for node_id, node in nodes.items():
        a, b = number(getattr(node, first)), number(getattr(node, second))
        if abs(a) <= first_limit and abs(b) <= second_limit:
            ids.append(node_id)
            pairs.append((a, b))
        else:
            bad.append(node_id)
    if bad:
        texts = " and ".join(f"{key}={getattr(nodes[bad[0]], key)!r}" for key in limits)
        others = f", and {len(bad) - 1} more nodes have none" if len(bad) > 1 else ""
        faults.note(f"node {bad[0]} has {texts}, which is no position{others}")
    return ids, np.array(pairs)


def _project(pairs: Points, projector: Projector) -> Points:
    if projector.kind == "Local":
        return pairs
    if projector.kind == "LocalCartesianUTM":
        origin = np.array([projector.origin])
        return _utm(pairs, origin[0]) - _utm(origin, origin[0])
    if projector.kind == _PLAIN_UTM:
        is_stray = np.abs(pairs - np.median(pairs, axis=0)).max(axis=1) > _STRAY
        return _utm(pairs, pairs[np.argmin(is_stray)])
    if projector.kind == "MGRS":
        # One square for the whole map, so that one that reaches into the next is not torn apart.
        points = _utm(pairs, np.median(pairs, axis=0))
        return points - np.median(points, axis=0) // MGRS_SQUARE * MGRS_SQUARE
    return _about_origin(pairs, projector)


def _utm(degrees: Points, anchor: Points) -> Points:
    """In the anchor's zone and hemisphere, even where the map crosses into the next."""
    try:
        *_, zone, band = utm.from_latlon(*anchor.tolist())
        east, north, *_ = utm.from_latlon(degrees[:, 0], degrees[:, 1], zone, band)
    except utm.OutOfRangeError as error:
        raise MapError(f"a node or the origin cannot be projected: {error}") from error
    return np.column_stack((east, north))


def _about_origin(degrees: Points, projector: Projector) -> Points:
    import pyproj  # Slow to import, and few maps need it.

    latitude, longitude = projector.origin
    # Seen from above the origin, the ellipsoid is the tangent plane's east and north.
    name = "ortho" if projector.kind == "LocalCartesian" else "tmerc"
    scale = projector.scale if name == "tmerc" else 1.0
    project = pyproj.Proj(proj=name, lat_0=latitude, lon_0=longitude, k_0=scale, ellps="WGS84")
    points = np.column_stack(project(degrees[:, 1], degrees[:, 0]))
    if not np.isfinite(points).all():
        raise MapError(f"the map is on the far side of the globe from {PROJECTOR_FILE}'s origin")
    return points
