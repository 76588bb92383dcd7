"""The HTML report: one file that holds its data, styles and scripts, and loads nothing."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.resources import files
from typing import Any

from risk_eval.replay import measures
from risk_eval.replay.futures import Future
from risk_eval.replay.rerun import Step
from risk_eval.replay.results import Spool, json_list
from risk_planner import CHANNELS, Road, Scene, StopKind
from risk_planner.ros.messages.geometry import stop_line_ends

MAX_FRAMES = 3_000
"""A longer replay is charted in full, but its scenes are thinned to about this many."""
_MAX_OBJECTS = 60
"""How many objects are drawn in a scene."""
_ROW_STRIDE = 2
"""Every second row of a trajectory is enough to draw it."""
_SCRIPTS = ("scene.js", "gestures.js", "charts.js", "page.js")
_CHARTED = (
    *("time", "status", "speed", "target_speed", "time_to_collision"),
    *("planning_time", "recorded_planning_time", "collision_chance", "radius"),
    *(f"{figure}_{channel}" for figure in ("cvar", "bound", "threshold") for channel in CHANNELS),
)
_STATED = ("target_speed", "time_to_collision", "time_to_deadline", "collision_chance", "radius")


class Report:
    """Collects steps on disk. Ids are written as text, since JavaScript would round them."""

    def __init__(self) -> None:
        self._series, self._frames, self._roads = Spool(), Spool(), Spool()
        self._road_places: dict[int, int] = {}

    def add(self, step: Step, futures: Sequence[Future] = ()) -> None:
        row, scene = step.row(), step.tick.snapshot.scene
        self._series.append(
            [*(_short(row[name]) for name in _CHARTED), bool(row.get("differences"))]
        )
        self._frames.append(
            {
                **{name: row.get(name) for name in ("time", "action", "status", "differences")},
                "indicator": step.decision.indicator,
                "warning": step.tick.snapshot.warning,
                **{name: _short(row[name]) for name in _STATED},
                "thresholds": step.decision.thresholds,
                "explanation": step.decision.explain(),
                "risks": [
                    [risk.action.name, _short(risk.value), _short(risk.cvar), _short(risk.bound)]
                    for risk in step.decision.risks
                    if risk.rollouts
                ],
                "intent": measures.intent(step),
                "driver": [row["driver_lane"], row["driver_speed"]],
                "scene": self._drawing(step, scene, futures) if scene else None,
            }
        )

    def text(self, result: Mapping[str, Any]) -> Iterator[str]:
        """Yield the page, piece by piece."""
        page = _asset("report.html").replace("/* STYLES */", _asset("report.css"))
        page = page.replace("/* SCRIPTS */", "\n".join(map(_asset, _SCRIPTS)))
        before, after = page.split("/* DATA */")
        yield before
        # No text from a bag can end the script element, or open a comment in it.
        yield from (piece.replace("<", "\\u003c") for piece in self._data(result))
        yield after

    def close(self) -> None:
        for spool in (self._series, self._frames, self._roads):
            spool.close()

    def _data(self, result: Mapping[str, Any]) -> Iterator[str]:
        facts = {
            "result": result,
            "channels": CHANNELS,
            "columns": [*_CHARTED, "differs"],
            "lookAhead": measures.LOOK_AHEAD,
            "speedChange": measures.SPEED_CHANGE,
            "maxTimeToCollision": measures.MAX_TIME_TO_COLLISION,
            "riskiestObjects": [_id(moment["object"]) for moment in result["riskiest"]],
        }
        yield json.dumps(facts).removesuffix("}")
        lists = {"series": self._series, "roads": self._roads, "frames": self._thinned(result)}
        for name, items in lists.items():
            yield f', "{name}": ['
            yield from json_list(items)
            yield "]"
        yield "}"

    def _thinned(self, result: Mapping[str, Any]) -> Iterable[str]:
        """Keep evenly spaced frames, the last, and each that the page links to."""
        stride = math.ceil(self._frames.count / MAX_FRAMES)
        links = [*result["riskiest"], *(result["comparison"] or {}).get("first", ())]
        links += filter(None, [result["least_time_to_collision"]])
        times = {result["duration"], *(link["time"] for link in links)}
        return (
            frame
            for place, frame in enumerate(self._frames)
            if place % stride == 0 or json.loads(frame)["time"] in times
        )

    def _drawing(self, step: Step, scene: Scene, futures: Sequence[Future]) -> dict[str, Any]:
        ego, risks = scene.ego, step.decision.risks
        blamed = {culprit for risk in risks for culprit in risk.culprits} - {None}
        shown = sorted(
            measures.placed_vehicles(scene),
            key=lambda v: (v.id not in blamed, math.hypot(v.x - ego.x, v.y - ego.y)),
        )[:_MAX_OBJECTS]
        chosen = step.decision.risk
        return {
            "road": self._road_place(scene.road),
            "ego": _short((ego.x, ego.y, ego.heading, ego.length, ego.width, ego.speed), 3),
            "objects": [
                [*_short((v.x, v.y, v.heading, v.length, v.width, v.vx, v.vy), 2), _id(v.id)]
                for v in shown
            ],
            "blamed": [_id(key) for key in blamed],
            "culprits": [_id(key) for key in chosen.culprits] if chosen else [],
            "path": [_short(point[:2], 2) for point in step.decision.path],
            "trajectory": [_short(row[1:3], 2) for row in step.decision.trajectory[::_ROW_STRIDE]],
            "futures": [  # From the ego, which saves a third of the digits.
                [future.channel, (future.tracks - (ego.x, ego.y)).round(1).tolist()]
                for future in futures
            ],
            "lights": {_id(signal.id): signal.light.name for signal in scene.signals},
        }

    def _road_place(self, road: Road) -> int:
        if (key := hash(road)) not in self._road_places:
            self._road_places[key] = self._roads.count
            lanes = [[lane.width, lane.centre.round(2).tolist()] for lane in road.lanes]
            stop_lines = [
                [
                    stop_line_ends(road, line).round(2).tolist(),
                    StopKind(line.kind).name,
                    _id(line.signal),
                ]
                for line in road.stop_lines
            ]
            self._roads.append({"lanes": lanes, "stopLines": stop_lines})
        return self._road_places[key]


def _short(value: Any, digits: int = 4) -> Any:
    if isinstance(value, tuple):
        return [_short(item, digits) for item in value]
    return round(value, digits) if isinstance(value, float) else value


def _id(key: int | None) -> str | None:
    return None if key is None else str(key)


def _asset(name: str) -> str:
    return (files("risk_eval.replay") / "page" / name).read_text("utf-8")
