"""How often people who stand set off, and how fast people walk."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from risk_eval.fitting.clips import SPEED, TIME, Clip
from risk_eval.fitting.events import Count
from risk_planner.world.sensing import STANDING_SPEED

# These are set by judgement.
_WALKING_SPEED = 0.6
"""A person who is faster has set off [m/s]."""
_PAUSE = 1.0
"""A shorter halt is part of a walk [s]."""


def setting_off(clips: Iterable[Clip]) -> Count:
    """Count the people who set off, over the time that they had been standing."""
    events, seconds = 0, 0.0
    for trace in (trace for clip in clips for trace in clip.traces if trace.walks):
        since = None
        for time, speed in zip(trace.states[:, TIME], np.abs(trace.states[:, SPEED]), strict=True):
            if since is None and speed < STANDING_SPEED:
                since = time + _PAUSE
            elif since is not None and speed > _WALKING_SPEED:
                events, seconds, since = (
                    events + (time > since),
                    seconds + max(time - since, 0),
                    None,
                )
        seconds += 0.0 if since is None else max(time - since, 0.0)
    return Count(float(events), float(seconds))


def pace(clips: Iterable[Clip], usual: float, weight: int) -> float:
    """Return the mean speed of the people who walk, with `weight` more at the `usual` one."""
    speeds = [np.abs(it.states[:, SPEED]) for clip in clips for it in clip.traces if it.walks]
    paces = [each[each > _WALKING_SPEED].mean() for each in speeds if each.max() > _WALKING_SPEED]
    return float(np.mean([*paces, *[usual] * weight]))
