"""The stored settings of earlier releases, in today's terms.

The bounds of release 0.1 covered the whole plan, and so it had looser thresholds. Releases 0.1 and
0.2 both call their settings version 1, so only the content tells them apart.
"""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any

from risk_planner.config import PlannerConfig

RETIRED = ("reuse_plan",)
"""Settings that had no effect and are gone. They are dropped wherever they are stored."""
_OLD_DEFAULTS = {"tau_collision": 0.4, "tau_headway": 0.6, "reserve": 0.2, "tolerance": 0.3}
_IMPLIED = {
    "certify": "horizon",
    "tau_traffic_rule": 1.0,
    "tau_forced_braking": 1.0,
    "tau_near_miss": 1.0,
}
"""What release 0.1 did without a parameter for it."""
_NEW_NAMES = {
    *_IMPLIED,
    *("actuation_delay", "axle_spacing", "driver_profile", "fallback_deceleration"),
    *("follows_trajectory", "level_gap", "max_curvature", "max_jerk", "signal_timeout"),
    *("signals_type", "stack", "traffic_velocity", "transform_timeout"),
}
"""The parameters that came with release 0.2."""
_COPY_SIZE = 20
"""A file with this many of release 0.1's parameters was copied, and not typed."""
_ENOUGH_SIGNS = 3
"""A shorter file is 0.1's if it has this many of the old defaults and the line `version: 1`."""
_LOG = logging.getLogger(__name__)


def migrated_file(values: Mapping[str, Any], version: int | None, path: object) -> dict[str, Any]:
    """Put today's defaults in place of 0.1's. Values that the user chose are kept."""
    old = [name for name, default in _OLD_DEFAULTS.items() if values.get(name) == default]
    if values.get("certify") == "horizon":  # The old values are right for that.
        return dict(values)
    new = len(values.keys() & _NEW_NAMES)
    is_copy = len(values) - new >= _COPY_SIZE and 2 * new < len(_NEW_NAMES)
    is_excerpt = not new and len(old) + (version == 1) >= _ENOUGH_SIGNS
    if not (old and (is_copy or is_excerpt)):
        if "tau_collision" in old and not new:
            _LOG.warning(
                "%s: tau_collision is 0.4, as by default in release 0.1, which admits a far higher "
                "risk than today's default. Delete that line, or confirm it with `version: 2`",
                path,
            )
        return dict(values)
    defaults = {name: getattr(PlannerConfig(), name) for name in old}
    _LOG.warning(
        "%s is from release 0.1, and its old defaults give way to today's: %s. "
        "Delete those lines, or write `version: 2` to keep their values",
        path,
        ", ".join(f"{name} is {defaults[name]:g} and not {values[name]:g}" for name in old),
    )
    return {**values, **defaults}


def migrated_recording(values: Mapping[str, Any]) -> dict[str, Any]:
    """A bag's settings are what drove, so 0.1's are kept, and get the meaning that they had."""
    if values.keys() & _NEW_NAMES or len(values) < _COPY_SIZE:
        return dict(values)
    _LOG.warning(
        "the recorded settings are those of release 0.1, so the bounds cover the whole plan, as "
        "they did then. For today's, give config/planner.yaml as the parameters"
    )
    return {**values, **_IMPLIED}
