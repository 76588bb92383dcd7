"""A fitted driver profile as a JSON file: its styles, its event rates, and where they came from."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from risk_planner.core.files import write_json
from risk_planner.parameters import Parameter, ParameterError, suggest
from risk_planner.prediction.profile import EventRates, Style

VERSION = 1
MAX_STYLES = 16
RANGES = {
    "acceleration": (0.2, 6.0),
    "deceleration": (0.2, 9.0),
    "jam_gap": (0.2, 15.0),
    "time_gap": (0.1, 5.0),
    "lane_change_chance": (0.0, 1.0),
    "on_open_road": (0.0, 1.0),
    "at_junctions": (0.0, 1.0),
    "hard_braking": (0.0, 1.0),
    "cut_in": (0.0, 1.0),
}
_MAX_BYTES = 10_000_000


def write_profile(
    path: Path, styles: Sequence[Style], events: EventRates, fitted_to: Mapping[str, Any]
) -> None:
    content = {"styles": [style._asdict() for style in styles], "events": events._asdict()}
    write_json(path, {**content, "fitted_to": fitted_to}, VERSION)


def read_profile(path: Path) -> tuple[tuple[Style, ...], EventRates]:
    """Return what the file says of the drivers, or raise ParameterError."""
    try:
        content = _read(path)
        return _styles(content["styles"]), EventRates(
            *_numbers("events", content.get("events"), EventRates._fields)
        )
    except ParameterError as error:
        raise ParameterError(f"driver_profile {path}: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        if not path.is_file():
            raise ParameterError("it is not a file" if path.exists() else "there is no such file")
        with path.open("rb") as file:
            content = json.loads(file.read(_MAX_BYTES), object_pairs_hook=_without_repeats)
    except ParameterError:
        raise
    except OSError as error:
        raise ParameterError(f"it cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise ParameterError(f"it is damaged, or not JSON in UTF-8: {error}") from None
    version = content.get("version") if isinstance(content, dict) else None
    if isinstance(version, int | float) and version > VERSION:
        raise ParameterError(
            f"it has version {version}, and this release reads version {VERSION}; "
            "upgrade, or run `risk-planner fit` again"
        )
    if version != VERSION or "styles" not in content:
        raise ParameterError(
            f'it is not from `risk-planner fit`, which writes "version": {VERSION} and "styles"'
        )
    return dict(content)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, value in pairs:
        if name in content:
            raise ParameterError(f"{name!r} is given twice")
        content[name] = value
    return content


def _styles(entries: Any) -> tuple[Style, ...]:
    if not (isinstance(entries, list) and 1 <= len(entries) <= MAX_STYLES):
        raise ParameterError(f"styles must be a list of 1 to {MAX_STYLES}")
    styles = tuple(
        Style(*_numbers(f"styles[{place}]", entry, Style._fields))
        for place, entry in enumerate(entries)
    )
    for weight in ("on_open_road", "at_junctions"):
        if not any(getattr(style, weight) for style in styles):
            raise ParameterError(f"{weight} must be above 0 for some style")
    return styles


def _numbers(where: str, entry: Any, names: Sequence[str]) -> list[float]:
    if not isinstance(entry, dict):
        raise ParameterError(f"{where} must be an object with {', '.join(names)}")
    if unknown := [name for name in entry if name not in names]:
        raise ParameterError(f"{where} has an unknown {unknown[0]!r}{suggest(unknown[0], names)}")
    if missing := [name for name in names if name not in entry]:
        raise ParameterError(f"{where} lacks {', '.join(missing)}")
    return [
        Parameter(0.0, "", *RANGES[name]).check(f"{where}.{name}", entry[name]) for name in names
    ]
