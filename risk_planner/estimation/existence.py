"""The belief that an object is there. It grows with sightings, and fades while it goes unreported.

It fades quickly if the object's place is in plain view, and slowly if that is hidden. An object
that has come back after a gap before is given longer, since its absence says little.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from risk_planner.core.kernels import kernel
from risk_planner.core.simd import anywhere, splat
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.scene import Scene
from risk_planner.world.columns import (
    ABSENCE,
    EXISTENCE,
    HEADING,
    LAST_SEEN,
    LENGTH,
    LONGEST_GAP,
    SIGHTINGS,
    VX,
    VY,
    WIDTH,
    X,
    Y,
)
from risk_planner.world.footprint import crosses_outline
from risk_planner.world.sensing import STANDING_SPEED

# These are set by judgement.
STANDING_MEMORY = 8.0
"""What stands is remembered for at most this long after its last report [s]."""
_COASTING_TIME = 2.2
"""No number of sightings outweighs a longer absence than this from plain view [s]."""
_COASTING_SCENES = 5.1
"""Where scenes come seldom, they outweigh an absence from this many."""
_MISSES_PER_SIGHTING = 2.1
"""Each sighting outweighs so many missed scenes, since a glimpse may be a false detection."""
_GAP_FACTOR = 2.0
"""An object is believed in for this many times the longest gap that it has come back after."""
_HIDDEN_SHARE = _COASTING_TIME / STANDING_MEMORY
"""The share of the time that counts as an absence while its place is out of view."""
_BLIND_RANGE = 1.5
"""Sensors may miss what is within this distance of the ego's outline [m]."""
_LAST_BELIEF = 0.5
"""An object is dropped once its belief has fallen to this share of what it was."""


def stands(tracks: Matrix) -> Array:
    return np.hypot(tracks[:, VX], tracks[:, VY]) < STANDING_SPEED


def note_sightings(now: Matrix, before: Matrix, elapsed: float) -> None:
    """Add what reports say of existence to that of the same objects' earlier rows."""
    now[:, SIGHTINGS] = before[:, SIGHTINGS] + 1
    now[:, EXISTENCE] = 1.0 - (1.0 - now[:, EXISTENCE]) * (1.0 - before[:, EXISTENCE])
    gap = now[:, LAST_SEEN] - before[:, LAST_SEEN] - elapsed
    now[:, LONGEST_GAP] = np.maximum(before[:, LONGEST_GAP], gap)


def note_absences(missing: Matrix, reports: Matrix, scene: Scene, elapsed: float) -> Array:
    """Count a scene against the tracks that it lacks. Return which are still believed in."""
    ego, in_view = scene.ego, np.empty(len(missing), np.bool_)
    outline = np.array([ego.x, ego.y, ego.heading, 0.0, 0.0, ego.length, ego.width], np.float64)
    _mark_in_view(missing, reports, outline, float(scene.mission.sensor_range), in_view)
    missing[:, ABSENCE] += elapsed * np.where(in_view, 1.0, _HIDDEN_SHARE)
    # Where something that moves has got to is soon too uncertain, even if it is hidden.
    longest = np.maximum(_coasting_time(elapsed), STANDING_MEMORY * stands(missing))
    is_recent = scene.time - missing[:, LAST_SEEN] <= longest
    return is_recent & (missing[:, ABSENCE] <= _patience(missing, elapsed))


def presence(tracks: Matrix, elapsed: float) -> Vector:
    """Return the chance that each object is there."""
    spent = tracks[:, ABSENCE] / np.maximum(_patience(tracks, elapsed), 1e-9)
    return tracks[:, EXISTENCE] * (1.0 - (1.0 - _LAST_BELIEF) * np.minimum(spent, 0.99) ** 2)


def _coasting_time(elapsed: float) -> float:
    return max(_COASTING_TIME, _COASTING_SCENES * elapsed)


def _patience(tracks: Matrix, elapsed: float) -> Vector:
    """Return the absence that each object's sightings outweigh [s].

    A false detection seldom recurs in one place, so those of what stands count by their square.
    """
    sightings = tracks[:, SIGHTINGS] ** np.where(stands(tracks), 2, 1)
    earned = np.minimum(_MISSES_PER_SIGHTING * sightings * elapsed, _coasting_time(elapsed))
    return np.maximum(earned, _GAP_FACTOR * tracks[:, LONGEST_GAP])


@kernel
def _mark_in_view(
    places: Matrix,
    objects: Matrix,
    ego: Vector,
    sensor_range: float,
    in_view: Annotated[Array, np.bool_],
) -> None:
    """A place is in view if it is in range, not right beside the ego, and behind no object."""
    cos, sin = math.cos(ego[HEADING]), math.sin(ego[HEADING])
    for i in range(len(places)):
        x, y = places[i, X] - ego[X], places[i, Y] - ego[Y]
        along = abs(x * cos + y * sin) - 0.5 * ego[LENGTH]
        across = abs(y * cos - x * sin) - 0.5 * ego[WIDTH]
        in_view[i] = max(along, across) > _BLIND_RANGE and x * x + y * y < sensor_range**2
        for other in objects:
            if not in_view[i]:
                break
            dx, dy = other[X] - ego[X], other[Y] - ego[Y]
            if (dx * y - dy * x) ** 2 < (other[LENGTH] + other[WIDTH]) ** 2 * (x * x + y * y):
                turn = splat(math.cos(other[HEADING])), splat(math.sin(other[HEADING]))
                line = splat(0.0), splat(0.0), splat(x), splat(y)
                halves = splat(0.5 * other[LENGTH]), splat(0.5 * other[WIDTH])
                pose = splat(dx), splat(dy), turn[0], turn[1]
                in_view[i] = not anywhere(crosses_outline(line, pose, halves))
