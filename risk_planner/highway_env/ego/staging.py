"""Once a tick: from the scene to the controller's start, and from its plan to a command."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from risk_planner.core.structs import Array
from risk_planner.ego.controller import Command
from risk_planner.highway_env.ego.lag_filter import LagFilter
from risk_planner.highway_env.ego.manoeuvre import Manoeuvre, resume
from risk_planner.highway_env.ego.route import mark_route
from risk_planner.scene import Scene
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import FRAME
from risk_planner.world.state import Root

_ONLY_STEP = 2.0
"""Stands for the step where there is just one permitted speed [m/s]."""


@dataclass(frozen=True)
class StepState:
    manoeuvre: Manoeuvre
    followed: bool
    lag_filter: LagFilter
    speeds: tuple[float, ...]
    """Those of the mission that are within its cap, and within what the ego can see."""
    warnings: tuple[str, ...] = ()


def serves(scene: Scene) -> bool:
    """Steps of speed cannot stop at a given place, nor keep to a cap that is below them all."""
    mission = scene.mission
    if not mission.speeds or mission.goal or scene.road.stop_lines:
        return False
    return mission.max_speed is None or any(
        0 < speed <= mission.max_speed for speed in mission.speeds
    )


def stage_ego(
    root: Root, lane_table: LaneTable, scene: Scene, last: object
) -> tuple[StepState, int]:
    ego, mission, setup = scene.ego, scene.mission, root.setup[0]
    speeds = tuple(speed for speed in mission.speeds if np.float32(speed) <= setup["max_speed"])
    speeds = speeds or mission.speeds[:1]
    if lane_table.marked_for != mission.route:
        mark_route(lane_table, mission.route)
        lane_table.marked_for = mission.route
    if not (isinstance(last, StepState) and last.manoeuvre.lane in scene.road.index):
        last = None
    manoeuvre, arc, followed = resume(lane_table, scene, last.manoeuvre if last else None)
    if last and followed and scene.time > last.lag_filter.time:
        lag_filter = last.lag_filter.observed(scene.time, ego.speed)
    else:
        lag_filter = LagFilter.first(scene.time, float(ego.speed), manoeuvre.set_speed)

    root.speeds[: len(speeds)], setup["speeds"] = speeds, len(speeds)
    setup["set_speed"] = min(manoeuvre.set_speed, speeds[-1])
    setup["top_speed"] = max(speeds[-1], 0.1)
    setup["speed_step"] = (speeds[-1] - speeds[0]) / (len(speeds) - 1) if speeds[1:] else _ONLY_STEP
    setup["lag"] = round(lag_filter.lag / FRAME)
    return StepState(manoeuvre, followed, lag_filter, speeds), arc


def command(lane_table: LaneTable, scene: Scene, state: StepState, samples: Array) -> Command:
    first = samples[0]
    lane = lane_table.lane_id(int(first["arc"]))
    # Give back the very number that was permitted.
    speed = min(state.speeds, key=lambda speed: abs(speed - first["set_speed"]))
    manoeuvre = state.manoeuvre.commanded(scene, lane, float(first["offset"]), speed)
    state = replace(state, manoeuvre=manoeuvre, lag_filter=state.lag_filter.commanded(speed))
    return Command(state, lane, speed)
