"""A catalogue's case as a drive's file, to be edited or kept as a test of one's own."""

from __future__ import annotations

import math
from pathlib import Path

from sim_bridge.catalogues.case import Case, Target
from sim_bridge.drives.form import DriveCase, RoadUser
from sim_bridge.vehicle import RATE, VehicleDescription

_DIGITS = 4
"""The decimal places of a track's numbers."""


def save_drive(case: Case, path: str | Path) -> None:
    """Write the case for the default car. It begins with the test, as a drive has no hold."""
    layout = case.lay_out()
    drive = DriveCase.of(
        layout.start(VehicleDescription()),
        notes=case.name,
        duration=layout.duration,
        occlusion=all(target.revealed is None for target in layout.targets),
        vehicles=[_road_user(*each, layout.duration) for each in enumerate(layout.targets, 1)],
    )
    Path(path).write_text(drive.to_json(), "utf-8")


def _road_user(number: int, target: Target, duration: float) -> RoadUser:
    states = (target.state(number, frame / RATE) for frame in range(math.ceil(duration * RATE) + 1))
    rows = [[round(n, _DIGITS) for n in (s.x, s.y, s.heading, s.vx, s.vy)] for s in states]
    track = rows[:1] if all(row == rows[0] for row in rows) else rows
    keys = {"id": number, "reported": (target.revealed, None), "track": track}
    return RoadUser.model_validate(vars(target.body) | keys)
