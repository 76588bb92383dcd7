"""How fast the ego may drive, given that anything may stand just beyond its sensors' range."""

from __future__ import annotations

from risk_planner.scene import Scene
from risk_planner.world.braking import (
    EMERGENCY_SHARE,
    REACTION_TIME,
    fastest_to_stop,
    stopping_distance,
)

_MARGIN = 4.0
"""Half a car, which may be reported only once its centre is in range, and a gap to that [m]."""


def sight_speed(scene: Scene) -> float:
    """Return the speed to keep to, which leaves some braking in reserve."""
    return fastest_to_stop(_room(scene), scene.mission, _delay(scene), EMERGENCY_SHARE)


def outruns_sight(scene: Scene) -> bool:
    """Return whether even the hardest braking would not stop the ego within what it can see."""
    speed = max(scene.ego.speed, 0.0)
    return stopping_distance(speed, scene.mission, _delay(scene)) > _room(scene)


def _room(scene: Scene) -> float:
    return max(scene.mission.sensor_range - 0.5 * scene.ego.length - _MARGIN, 0.0)


def _delay(scene: Scene) -> float:
    return REACTION_TIME + scene.age + scene.mission.speed_lag
