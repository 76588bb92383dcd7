"""How each kind of road user carries its motion on, and how widely it departs from that."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from risk_planner.core.structs import Array
from risk_planner.world.records import MOTION_MODEL, TAIL_SCALES


class MotionModel(NamedTuple):
    """The fitted numbers of one kind of road user. Along and across are by its course."""

    persistence_along: float
    """The share of its recent acceleration that goes on."""
    persistence_across: float
    anticipation: float
    """The share of the latest change in its acceleration that is expected once more."""
    fading_along: float
    """The rate at which an acceleration that nothing explains dies away [1/s]."""
    fading_across: float
    noise_scale: float
    """With this much noise in its velocity, half of a change in its acceleration counts [m/s]."""
    noise_threshold: float
    """An acceleration is half believed if it is this many times that noise [1/s]."""
    spread_along: float
    """The scale of the random change in its acceleration in each second [m/s^2]."""
    spread_across: float
    spread_by_jitter: float
    """What its jitter adds to that scale [1/s]."""
    spread_by_acceleration: float
    """The share of its recent acceleration that adds to that scale."""
    spread_when_new: float
    """What adds to that scale while its acceleration is unknown, in times the scale."""
    first_share: float
    """The share of that scale that applies in the first second."""
    velocity_by_jitter: float
    """The scale of the error in its velocity, in times its jitter."""
    tail: float
    """The degrees of freedom of Student's t, which those changes follow. Fewer is heavier."""
    responsiveness: float
    """The share of IDM's acceleration that it takes up while it is under way."""
    kept_offset: float
    """The share of its offset from its lane's centre that it keeps."""
    drift_time: float
    """It goes on drifting across its lane for this long [s]."""
    wander: float
    """The scale of the random change in that offset, in times `spread_across` [s^2]."""
    free_weight: float
    """The least weight of the motion that ignores lanes, rules and the ego."""


class MotionModels(NamedTuple):
    """In the order of the model's motion kinds. An obstacle that moves counts as a pedestrian."""

    vehicle: MotionModel
    rider: MotionModel
    pedestrian: MotionModel


_VEHICLE = MotionModel(
    persistence_along=1.0,
    persistence_across=1.0,
    anticipation=0.4,
    fading_along=0.2,
    fading_across=0.6,
    noise_scale=0.15,
    noise_threshold=3.0,
    spread_along=0.4,
    spread_across=0.25,
    spread_by_jitter=0.7,
    spread_by_acceleration=0.7,
    spread_when_new=2.0,
    first_share=0.5,
    velocity_by_jitter=0.5,
    tail=4.0,
    responsiveness=0.6,
    kept_offset=0.95,
    drift_time=0.8,
    wander=0.8,
    free_weight=0.002,
)
_RIDER = _VEHICLE._replace(
    persistence_along=0.6,
    persistence_across=0.6,
    anticipation=0.1,
    fading_along=1.2,
    fading_across=1.2,
    spread_across=0.35,
    spread_by_acceleration=0.5,
    first_share=0.7,
    responsiveness=0.2,
    kept_offset=1.0,
    free_weight=0.05,
)
_PEDESTRIAN = _VEHICLE._replace(
    persistence_along=0.5,
    persistence_across=0.6,
    fading_along=1.8,
    fading_across=1.8,
    tail=3.0,
    spread_along=0.12,
    spread_across=0.18,
    spread_by_jitter=0.5,
    spread_when_new=1.0,
    first_share=1.2,
    velocity_by_jitter=0.25,
    free_weight=0.03,
)
USUAL_MOTIONS = MotionModels(_VEHICLE, _RIDER, _PEDESTRIAN)
"""Round values, by judgement and from trial fits. A fit stays near them where data are few."""


@functools.lru_cache(maxsize=8)
def motion_table(models: MotionModels) -> Array:
    """Return the root's MOTION_MODEL records."""
    levels = (np.arange(TAIL_SCALES) + 0.5) / TAIL_SCALES
    table = np.zeros(len(models), MOTION_MODEL)
    for row, model in zip(table, models, strict=True):
        for name, value in model._asdict().items():
            row[name] = value
        # A normal draw times one of these follows Student's t.
        row["scales"] = np.sqrt(model.tail / chdtri(model.tail, levels))
    return table
