"""The planner under load: 500 objects on a winding map of 1,000 lanes, tick after tick."""

from __future__ import annotations

import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import psutil
from tqdm import tqdm

from risk_planner import Ego, Lane, Planner, PlannerConfig, Road, Scene, Status, Vehicle

OBJECTS = 500
"""The cars in each scene."""
_ABREAST = 5
"""The lanes that run side by side."""
_SECTIONS = 200
"""The sections that the road is cut into."""
LANES = _ABREAST * _SECTIONS
_SECTION_LENGTH = 100.0
"""The length of a section [m]."""
_LANE_WIDTH = 3.5
"""The width of a lane [m]."""
_SWAY = 30.0
"""The amplitude of the road's sine wave [m]."""
_SWAY_LENGTH = 250.0
"""The distance along it for each radian of that wave [m]."""
_SPEED = 18.0
"""Every car's speed, and the limit [m/s]."""
_TICK = 0.1
"""The time between two scenes [s]."""
_SPACING = 35.0
"""The distance between two cars in a lane [m]."""


@dataclass(frozen=True)
class CrowdFigures:
    ticks: int
    fallbacks: int
    prepare_time: float
    """Digesting the map, once [s]."""
    planning_time_p99: float
    rollouts: float
    megabytes: tuple[float, float]
    """Resident, after the first tenth of the ticks and at the end."""


def measure_crowd(config: PlannerConfig, ticks: int) -> CrowdFigures:
    """Run in a process of its own, so that the memory is the planner's and not the simulator's."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, config, ticks).result()


def crowded_road() -> Road:
    return Road(tuple(_lane(section, k) for section in range(_SECTIONS) for k in range(_ABREAST)))


def crowded_scene(road: Road, now: float) -> Scene:
    """Everyone cruises along. Far cars change their ids now and then, as in real tracking."""
    start = 0.5 * _SPACING * OBJECTS / _ABREAST + (_SPEED * now) % (
        0.8 * _SECTIONS * _SECTION_LENGTH
    )
    vehicles = []
    for i in range(OBJECTS):
        place, k = i // _ABREAST - OBJECTS // (2 * _ABREAST), i % _ABREAST
        x, y, heading = _pose(start + _SPACING * (place + 0.5 + 0.3 * (k - 2)), k)
        name = i + OBJECTS * (int(now) if abs(place) > 3 else 0)
        vx, vy = _SPEED * math.cos(heading), _SPEED * math.sin(heading)
        vehicles.append(Vehicle(name, x, y, heading, vx, vy))
    return Scene(now, road, Ego(*_pose(start, 2), _SPEED), tuple(vehicles))


def _pose(x: float, k: int) -> tuple[float, float, float]:
    phase = x / _SWAY_LENGTH
    slope = _SWAY / _SWAY_LENGTH * math.cos(phase)
    return x, _SWAY * math.sin(phase) + _LANE_WIDTH * k, math.atan(slope)


def _lane(section: int, k: int) -> Lane:
    lane_id, last = section * _ABREAST + k, section == _SECTIONS - 1
    xs = _SECTION_LENGTH * np.linspace(section, section + 1, 21)
    return Lane(
        id=lane_id,
        centre=np.array([_pose(x, k)[:2] for x in xs]),
        width=_LANE_WIDTH,
        speed_limit=_SPEED,
        successors=() if last else (lane_id + _ABREAST,),
        left=lane_id + 1 if k < _ABREAST - 1 else None,
        right=lane_id - 1 if k else None,
        open_end=last,
    )


def _run(config: PlannerConfig, ticks: int) -> CrowdFigures:
    planner, road, process = Planner(config), crowded_road(), psutil.Process()
    started = time.perf_counter()
    planner.prepare(road)
    prepare_time = time.perf_counter() - started
    figures, early = np.ones((ticks, 3)), 0
    for tick in tqdm(range(ticks), desc="crowd", unit="tick", leave=False, disable=None):
        decision = planner.plan(crowded_scene(road, tick * _TICK))
        figures[tick] = (
            decision.planning_time,
            decision.rollouts,
            decision.status == Status.FALLBACK,
        )
        if tick == ticks // 10:
            early = process.memory_info().rss
    return CrowdFigures(
        ticks=ticks,
        fallbacks=int(figures[:, 2].sum()),
        prepare_time=prepare_time,
        planning_time_p99=float(np.percentile(figures[:, 0], 99)),
        rollouts=float(figures[:, 1].mean()),
        megabytes=(early / 1e6, process.memory_info().rss / 1e6),
    )
