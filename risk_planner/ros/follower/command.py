"""What the follower tells the vehicle."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    steering_angle: float
    """Positive to the left [rad]."""
    speed: float
    """Never negative [m/s]."""
    acceleration: float
    """Negative for braking [m/s^2]. For CARLA, it is what must be asked to get what is wanted."""
    reason: str = ""
    """Why the vehicle is being stopped; empty while it follows."""
