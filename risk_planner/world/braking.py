"""What a vehicle's own limits on braking and jerk allow."""

from __future__ import annotations

OTHERS_BRAKING = 8.0
"""The hardest that another driver is expected to brake [m/s^2]."""
