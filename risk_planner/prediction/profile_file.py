"""A fitted driver profile as a JSON file: its styles, rates and motions, and their sources."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from risk_planner.core.files import write_json
from risk_planner.parameters import Parameter, ParameterError, suggest
from risk_planner.prediction.motion_model import MotionModel, MotionModels
from risk_planner.prediction.profile import EventRates, Style

VERSION = 2
DEFAULT_FILE = Path(__file__).with_name("human") / "fitted.json"
MAX_STYLES = 16
RANGES = {
    "acceleration": (0.2, 6.0),
    "deceleration": (0.2, 9.0),
    "jam_gap": (0.2, 15.0),
    "time_gap": (0.1, 5.0),
    **dict.fromkeys(("lane_change_chance", "on_open_road", "at_junctions"), (0.0, 1.0)),
    **dict.fromkeys(("hard_braking", "cut_in", "setting_off"), (0.0, 1.0)),
    "pace": (0.3, 2.0),
    **dict.fromkeys(("persistence_along", "persistence_across"), (0.0, 2.0)),
    "anticipation": (0.0, 0.6),
    **dict.fromkeys(("fading_along", "fading_across"), (0.1, 2.0)),
    "noise_scale": (0.01, 10.0),
    "noise_threshold": (0.0, 20.0),
    **dict.fromkeys(("spread_along", "spread_across"), (0.01, 3.0)),
    **dict.fromkeys(("spread_by_jitter", "spread_when_new", "wander"), (0.0, 10.0)),
    **dict.fromkeys(("spread_by_acceleration", "first_share", "velocity_by_jitter"), (0.0, 2.0)),
    "tail": (2.0, 5.0),
    **dict.fromkeys(("responsiveness", "kept_offset"), (0.0, 1.0)),
    "drift_time": (0.0, 3.0),
    "free_weight": (0.001, 0.5),
}
_MAX_BYTES = 10_000_000


def write_profile(
    path: Path,
    styles: Sequence[Style],
    events: EventRates,
    motions: MotionModels,
    fitted_to: Mapping[str, Any],
) -> None:
    content = {
        "styles": [style._asdict() for style in styles],
        "events": events._asdict(),
        "motions": {kind: model._asdict() for kind, model in motions._asdict().items()},
    }
    write_json(path, {**content, "fitted_to": fitted_to}, VERSION)


def read_profile(path: Path) -> tuple[tuple[Style, ...], EventRates, MotionModels]:
    """Return what the file says of the road users, or raise ParameterError."""
    try:
        content = _read(path)
        if content["version"] == 1:
            content = _from_version_1(content)
        events = EventRates(*_numbers("events", content.get("events"), EventRates._fields))
        return _styles(content["styles"]), events, _motions(content.get("motions"))
    except ParameterError as error:
        raise ParameterError(f"driver_profile {path}: {error}") from None


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """That version had drivers only. The rest is taken from the default profile."""
    default, events = _read(DEFAULT_FILE), content.get("events")
    if isinstance(events, dict):
        events = {name: default["events"][name] for name in ("setting_off", "pace")} | events
    return content | {"events": events, "motions": default["motions"]}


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
            f"it has version {version}, and this release reads up to version {VERSION}; "
            "upgrade, or run `risk-planner fit` again"
        )
    if version not in (1, VERSION) or "styles" not in content:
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


def _motions(entries: Any) -> MotionModels:
    kinds = MotionModels._fields
    if not (isinstance(entries, dict) and entries.keys() == set(kinds)):
        raise ParameterError(f"motions must be an object with {', '.join(kinds)}")
    return MotionModels._make(
        MotionModel(*_numbers(f"motions.{kind}", entries[kind], MotionModel._fields))
        for kind in kinds
    )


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
