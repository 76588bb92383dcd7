"""A bag as a drive, in which the planner takes the recorded vehicle's place."""

from __future__ import annotations

import dataclasses
import itertools
import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_eval.bags import Bag
from risk_eval.replay.choices import layered
from risk_eval.replay.driven_route import driven_route
from risk_eval.replay.recording import Recording, Tick
from risk_eval.replay.topics import NONE, topic_flag
from risk_planner import Light, Mission, Scene, Vehicle
from risk_planner.core.errors import InputError
from risk_planner.maps import lanes_at
from risk_planner.scene import MAX_COORDINATE, MAX_SIZE, MAX_SPEED, find_fault
from sim_bridge.drives import DriveCase
from sim_bridge.vehicle import CAR_LENGTH, CAR_WIDTH, RATE, TICK, VehicleDescription
from sim_bridge.vehicle_simulator import MAX_TIME_LIMIT

MAX_GAP = 5.0
"""A drive ends where the stamps leap by more than this, either way [s]."""
MAX_SIGHTINGS = 1_000_000
"""The most states of objects in one drive, which keeps its file within the limit."""
_SIZES = ("ego_length", "ego_width")
_JITTER = 1e-3
"""Two times that are closer than this are the same [s]."""
_DECIMALS = 4
"""Those of the numbers in a track."""


def drive_of_bag(
    path: Path | str,
    start: float = 0.0,
    duration: float | None = None,
    map_file: Path | str | None = None,
    parameters: Mapping[str, Any] | None = None,
    topics: Mapping[str, str] | None = None,
) -> DriveCase:
    """Return the drive from `start`, which counts from the first tick as `replay` does [s].

    `parameters` are the node's, over the recorded ones, and `topics` names the topic of any role.
    What the bag lacks is said on standard error. Raises InputError.
    """
    if not 0 <= start < math.inf:
        raise InputError(f"--start must be 0 or more seconds, not {start:g}")
    overrides = layered(parameters or {}, {"map_file": str(map_file)} if map_file else {})
    with Bag(path) as bag:
        recording = Recording(bag, topics or {}, overrides)
        if recording.settings or "mission" in recording.topics:
            # Another size is for the planner's vehicle. The recorded driver is judged in their own.
            kept = {name: value for name, value in overrides.items() if name not in _SIZES}
            recording = Recording(bag, topics or {}, kept)
        ticks = _from(start, recording.ticks(), bag)
        scenes = _unbroken(ticks, min(duration or math.inf, MAX_TIME_LIMIT), bag)
        bag.print_warnings()
    if scenes[-1].time < TICK - _JITTER:
        raise InputError(f"{path} has nothing to drive after {start:g} s; try another --start")
    times, first = np.array([scene.time for scene in scenes]), scenes[0]
    frames = np.arange(math.floor(min(times[-1] + _JITTER, MAX_TIME_LIMIT) * RATE) + 1)
    states = [(s.ego.x, s.ego.y, s.ego.heading, s.ego.speed) for s in scenes]
    ego = dataclasses.replace(
        first.ego,
        speed=max(first.ego.speed, 0.0),
        length=first.ego.length or CAR_LENGTH,
        width=first.ego.width or CAR_WIDTH,
    )
    (_, mission), *later = _missions(scenes)
    return DriveCase.of(
        dataclasses.replace(first, ego=ego, mission=mission),
        notes=f"From the bag {Path(path).name}, at {start:g} s.",
        expect={"blameless_contacts": True},
        duration=frames[-1] / RATE,
        later_missions=[(time, dataclasses.asdict(each)) for time, each in later],
        reactive=True,
        signals=list(_signals(scenes)),
        vehicles=list(_road_users(scenes, times)),
        recorded=_resampled(frames / RATE, times, states).round(_DECIMALS).tolist(),
    )


def _from(start: float, ticks: Iterable[Tick], bag: Bag) -> Iterator[Tick]:
    """Yield the ticks from the first one after `start` that a drive can begin with."""
    ticks, cause = iter(ticks), ""
    for tick in ticks:
        if tick.time < start - _JITTER:
            continue
        scene = tick.snapshot.scene
        fault = find_fault(scene) if scene else tick.snapshot.fault
        if scene and not fault:
            if lanes_at(scene.road, scene.ego.x, scene.ego.y, scene.ego.heading):
                if cause:
                    bag.warn(f"the drive starts at {tick.time:.1f} s, since until then {cause}")
                return itertools.chain([tick], ticks)
            fault = "the vehicle is not on a lane"
        cause = fault or ""
    cause = cause or f"it ends at {tick.time:.1f} s"
    if "route" in cause:
        cause += f"; with {topic_flag('mission')} {NONE}, the recorded vehicle's way is followed"
    raise InputError(f"{bag.path} has nothing to drive from {start:g} s on: {cause}")


def _unbroken(ticks: Iterator[Tick], duration: float, bag: Bag) -> list[Scene]:
    """Return the scenes up to the first break, in order of time, on a clock that starts at 0."""
    first = next(ticks).snapshot.scene
    assert first
    scenes, sightings = [_shifted(first, first.time)], 0
    for tick in ticks:
        if scenes[-1].time >= duration:
            break
        if not tick.snapshot.scene:
            continue
        scene = _shifted(tick.snapshot.scene, first.time)
        step = scene.time - scenes[-1].time
        breaks = {
            "another episode begins": tick.snapshot.begins_episode,
            "localisation jumps": tick.snapshot.has_jumped,
            "the road changes": scene.road != first.road,
            f"the stamps leap by {step:.1f} s": abs(step) > MAX_GAP,
            f"it has {MAX_SIGHTINGS} states of objects, the limit": sightings > MAX_SIGHTINGS,
        }
        if cause := next((cause for cause, holds in breaks.items() if holds), None):
            bag.warn(f"the drive ends where {cause}; --start {tick.time:.2f} goes on from there")
            break
        if step > _JITTER and not find_fault(scene):
            scenes.append(scene)
            sightings += round(len(scene.vehicles) * max(step * RATE, 1))
    return scenes


def _shifted(scene: Scene, origin: float) -> Scene:
    mission = scene.mission
    if mission.deadline is not None:
        deadline = round(mission.deadline - origin, _DECIMALS)
        mission = dataclasses.replace(mission, deadline=deadline if deadline < math.inf else None)
    return dataclasses.replace(scene, time=scene.time - origin, mission=mission)


def _missions(scenes: Sequence[Scene]) -> Iterator[tuple[float, Mission]]:
    """Yield each with its time. A new route keeps the old one's start, where the ego may be."""
    has_gaps = not all(scene.mission.route for scene in scenes)
    driven = driven_route(scenes[0].road, [scene.ego for scene in scenes]) if has_gaps else ()
    route: tuple[int, ...] = ()
    for mission, group in itertools.groupby(scenes, lambda scene: scene.mission):
        new = mission.route or driven
        route = (route[: route.index(new[0])] if new and new[0] in route else ()) + new
        if (time := next(group).time) <= MAX_TIME_LIMIT:
            yield time, VehicleDescription().mission(dataclasses.replace(mission, route=route))


def _signals(scenes: Sequence[Scene]) -> Iterator[dict[str, Any]]:
    phases: dict[int, list[tuple[float, Light]]] = {}
    for scene in scenes[:-1]:
        lights = {signal.id: signal.light for signal in scene.signals}
        for number in lights.keys() | phases.keys():
            light, past = lights.get(number, Light.UNKNOWN), phases.setdefault(number, [])
            if not past or past[-1][1] != light:
                past.append((round(scene.time, _DECIMALS), light))
    return ({"id": number, "phases": phases[number]} for number in sorted(phases))


def _road_users(scenes: Sequence[Scene], times: NDArray[np.float64]) -> Iterator[dict[str, Any]]:
    """Yield one for each run of scenes that has an object. It stays until the next scene."""
    runs: list[tuple[int, list[Vehicle]]] = []
    going: dict[int, list[Vehicle]] = {}
    for index, scene in enumerate(scenes):
        sound = {other.id: other for other in scene.vehicles if _is_sound(other)}
        going = {number: going.get(number, []) for number in sound}
        for number, run in going.items():
            if not run:
                runs.append((index, run))
            run.append(sound[number])
    bounds = np.ceil((np.r_[times, times[-1] + TICK] - _JITTER) * RATE).astype(int)
    for index, run in runs:
        frames = np.arange(bounds[index], bounds[index + len(run)]) / RATE
        if not frames.size or frames[0] > MAX_TIME_LIMIT:
            continue
        own = times[index : index + len(run)]
        track = _resampled(frames, own, [(s.x, s.y, s.heading, s.vx, s.vy) for s in run])
        track[:, :2] += track[:, 3:] * np.maximum(frames - own[-1], 0.0)[:, None]
        yield {
            "id": run[0].id,
            "length": round(statistics.median(state.length for state in run), _DECIMALS),
            "width": round(statistics.median(state.width for state in run), _DECIMALS),
            "kind": statistics.mode(state.kind for state in run),
            "start": frames[0],
            "reported": (None, bounds[index + len(run)] / RATE),
            "track": track.round(_DECIMALS).tolist(),
        }


def _is_sound(other: Vehicle) -> bool:
    """The planner, too, leaves out an object that makes no sense."""
    return (
        math.hypot(other.x, other.y) < MAX_COORDINATE
        and math.hypot(other.vx, other.vy) < MAX_SPEED
        and math.isfinite(other.heading)
        and all(0 <= size <= MAX_SIZE for size in (other.length, other.width))
    )


def _resampled(
    frames: NDArray[np.float64], times: NDArray[np.float64], rows: Sequence[Sequence[float]]
) -> NDArray[np.float64]:
    """Interpolate rows that start with x, y and heading."""
    columns = np.array(rows).T
    columns[2] = np.unwrap(columns[2])
    return np.column_stack([np.interp(frames, times, column) for column in columns])
