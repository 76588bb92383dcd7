"""All that a drawing of a drive needs, small enough to be stored with its result."""

from __future__ import annotations

import base64
import dataclasses
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from risk_planner import Decision, Ego, Lane, Scene, Status, Vehicle
from sim_bridge.referee.surface import surface_of

VERSION = 1
MARGIN = 25.0
"""How much of the world is kept round the ego's path and its goal [m]."""
SNAPSHOT_TICKS = 10
"""The other objects are kept once in this many ticks."""


@dataclass(frozen=True)
class Trace:
    """Plain lists. A body is x, y, heading, speed, length and width."""

    times: list[float]
    egos: list[list[float]]
    limits: list[float | None]
    """The speed limit at each time."""
    decisions: list[tuple[float, int, int]]
    """Target speed, action and status, from the first time on."""
    reasons: list[str]
    """The reasons of the first FALLBACK and of the last decision."""
    others: list[tuple[float, int, list[float]]]
    """Time, id and body, each second and at the end."""
    lanes: list[tuple[list[list[float]], float, float, float, bool]]
    """Centre line, width, left and right shoulder, and whether the route has the lane."""
    stop_lines: list[tuple[float, float, float, float, int]]
    """x, y, heading, width and kind."""
    goal: tuple[float, float] | None

    @classmethod
    def of(cls, scenes: Sequence[Scene], decisions: Sequence[Decision]) -> Trace:
        road, mission = scenes[0].road, scenes[0].mission
        egos = [scene.ego for scene in scenes]
        points = np.array([(ego.x, ego.y) for ego in egos] + [mission.goal] * bool(mission.goal))
        # The drawing's frame is about square, however thin the path.
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        reach = np.ptp(points, axis=0).max() * 0.75 + 2 * MARGIN

        def in_view(lane: Lane) -> bool:
            offsets = lane.centre - middle
            return bool(
                (offsets.min(axis=0) < reach).all() and (offsets.max(axis=0) > -reach).all()
            )

        lanes = {lane.id: lane for lane in road.lanes if in_view(lane)}
        telling = [d for d in decisions if d.status == Status.FALLBACK][:1] + list(decisions[-1:])
        return cls(
            times=[scene.time - scenes[0].time for scene in scenes],
            egos=[_body(ego, ego.speed) for ego in egos],
            limits=[float(v) if v < np.inf else None for v in surface_of(road).speed_limits(egos)],
            decisions=[(d.target_speed, int(d.action), int(d.status)) for d in decisions],
            reasons=list(
                dict.fromkeys(f"{d.status.name}: {d.reason}" for d in telling if d.reason)
            ),
            others=[
                (scene.time - scenes[0].time, v.id, _body(v, float(np.hypot(v.vx, v.vy))))
                for scene in (*scenes[:-1:SNAPSHOT_TICKS], scenes[-1])
                for v in scene.vehicles
                if np.hypot(v.x - scene.ego.x, v.y - scene.ego.y) < 3 * MARGIN
            ],
            lanes=[
                (
                    lane.centre.round(2).tolist(),
                    lane.width,
                    lane.left_shoulder,
                    lane.right_shoulder,
                    lane.id in mission.route,
                )
                for lane in lanes.values()
            ],
            stop_lines=[
                (*lanes[line.lane].pose_at(line.station), lanes[line.lane].width, int(line.kind))
                for line in road.stop_lines
                if line.lane in lanes
            ],
            goal=mission.goal,
        )

    def pack(self) -> str:
        text = json.dumps({"version": VERSION, **vars(self)}, separators=(",", ":"))
        return base64.b64encode(zlib.compress(text.encode())).decode()

    @classmethod
    def unpack(cls, packed: str) -> Trace:
        content = json.loads(zlib.decompress(base64.b64decode(packed)))
        return cls(**{field.name: content[field.name] for field in dataclasses.fields(cls)})


def _body(body: Ego | Vehicle, speed: float) -> list[float]:
    x, y, length, width = (round(v, 2) for v in (body.x, body.y, body.length, body.width))
    return [x, y, round(body.heading, 5), round(speed, 5), length, width]
