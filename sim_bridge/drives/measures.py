"""The figures by which the ego and a recorded driver are compared."""

from __future__ import annotations

from dataclasses import dataclass

from sim_bridge.episode import Episode
from sim_bridge.referee import Drive
from sim_bridge.referee.comfort import Motion
from sim_bridge.vehicle import TICK

_STRIDE = 5
"""Comfort is measured over so many frames, since a recording's odometry is noisy."""


@dataclass(frozen=True)
class Measures:
    """How one driver got through a drive."""

    collisions: int
    """The contacts that were its doing."""
    blameless_contacts: int
    """The contacts that were not."""
    off_road: bool
    """A side of it was over 0.5 m outside the road."""
    red_lights_run: int
    """How often its front got 0.5 m past a stop line whose light was red."""
    distance: float
    """How far it drove [m]."""
    braking: float
    """Its hardest, over half a second [m/s^2]."""
    cornering: float
    """Its greatest sideways acceleration, over half a second [m/s^2]."""
    jerk: float
    """Its greatest along its way, over half a second [m/s^3]."""

    @classmethod
    def of(cls, episode: Episode, drive: Drive) -> Measures:
        conduct, egos = episode.conduct, [scene.ego for scene in drive.scenes]
        assert conduct
        motions = [
            Motion.of(egos[first::_STRIDE], _STRIDE * TICK)
            for first in range(min(_STRIDE, len(egos)))
        ]
        return cls(
            collisions=len(drive.contacts) - conduct.blameless_contacts,
            blameless_contacts=conduct.blameless_contacts,
            off_road=episode.off_road,
            red_lights_run=conduct.red_lights_run,
            distance=conduct.distance,
            braking=max(motion.peak_braking for motion in motions),
            cornering=max(motion.peak_cornering for motion in motions),
            jerk=max(motion.peak_jerk for motion in motions),
        )
