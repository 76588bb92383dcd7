"""Recorded traffic as the planner would watch it, and where each road user then really went."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from risk_eval.fitting.samples import continues
from risk_planner import Ego, Kind, Lane, Mission, Road, Scene, Vehicle
from risk_planner.core.structs import Array
from risk_planner.scene import find_fault
from sim_bridge.recorded.recording import Recording
from sim_bridge.vehicle import TICK

KINDS = {Kind.VEHICLE: "vehicle", Kind.RIDER: "rider", Kind.PEDESTRIAN: "pedestrian"}
"""The road users whose predictions are checked, in the order of their motion models."""
_MOVING = {Kind.VEHICLE: 1.0, Kind.RIDER: 1.0, Kind.PEDESTRIAN: 0.5}
"""Slower ones are left out, since they would flatter any prediction [m/s]."""
_MIN_INTERVAL = 0.19
"""The least time between the scenes that are used, which is about the model's substep [s]."""
_PERIOD = 0.99
"""The time between two predictions [s]."""
_HISTORY = 0.39
"""A road user is predicted once it has been watched for this long [s]."""
_ASIDE = 40.0
"""A recording with no ego is watched from this far beyond its tracks [m]."""
_SIGHT = 1000.0
"""From there, everything is in range [m]."""


class Outcomes(NamedTuple):
    """Of the N road users that move in one scene, and that are tracked for long enough after it."""

    ids: list[int]
    kinds: Array
    """[N]"""
    places: Array
    """[N, seconds] Where each was after each second, as x + iy."""
    steady: Array
    """[N, seconds] Where it would have been at constant velocity."""


def episodes(scenes: Iterable[Scene]) -> Iterator[list[Scene]]:
    """Split a drive where it pauses or starts anew. Unusable and repeated scenes are dropped."""
    episode: list[Scene] = []
    for scene in scenes:
        if find_fault(scene) or (episode and scene.time == episode[-1].time):
            continue
        if episode and not continues(episode[-1], scene):
            yield episode
            episode = []
        episode.append(scene)
    if episode:
        yield episode


def thinned(scenes: Iterable[Scene]) -> Iterator[Scene]:
    last = -math.inf
    for scene in scenes:
        if not 0 <= scene.time - last < _MIN_INTERVAL:
            last = scene.time
            yield scene


def from_the_roadside(recording: Recording) -> Iterator[Scene]:
    """Yield a recording's scenes for an ego that stands on a lane of its own, out of the way."""
    tracks = recording.tracks.values()
    states = [state for track in tracks for state in track.states]
    if not states:
        return
    x, y = float(np.median([it.x for it in states])), max(it.y for it in states) + _ASIDE
    centre = np.array([(x, y), (x, y + _ASIDE)])
    lane = Lane(max(recording.road.index) + 1, centre, 3.5, 1.0, open_end=True)
    road = Road((*recording.road.lanes, lane), recording.road.stop_lines)
    ego, mission = (
        Ego(x, y, math.pi / 2, 0.0),
        Mission((lane.id,), max_speed=0, sensor_range=_SIGHT),
    )
    ticks = {it.first_tick + tick for it in tracks for tick in range(len(it.states))}
    for time in (tick * TICK for tick in sorted(ticks)):
        yield Scene(
            time, road, ego, recording.others(-1, time), mission, recording.signals_at(time)
        )


def outcomes_in(episode: Sequence[Scene], seconds: int) -> dict[int, Outcomes]:
    """Return the outcomes after about one scene a second, by the scene's place in the episode."""
    times = np.array([scene.time for scene in episode])
    by_id = [{each.id: each for each in scene.vehicles} for scene in episode]
    found, last = {}, -math.inf
    for now, time in enumerate(times):
        first = int(np.searchsorted(times, time - _HISTORY, "right")) - 1
        end = int(np.searchsorted(times, time + seconds - 0.01))
        if first >= 0 and end < len(times) and time - last >= _PERIOD:
            last, span = time, slice(now, end + 1)
            tracked = [
                each
                for each in by_id[now].values()
                if _moves(each) and all(each.id in seen for seen in by_id[first : end + 1])
            ]
            outcomes = _outcomes(tracked, by_id[span], times[span] - time, seconds)
            if outcomes.ids:
                found[now] = outcomes
    return found


def _moves(user: Vehicle) -> bool:
    return _MOVING.get(user.kind, math.inf) < math.hypot(user.vx, user.vy) < math.inf


def _outcomes(
    users: Sequence[Vehicle], later: Sequence[Mapping[int, Vehicle]], times: Array, seconds: int
) -> Outcomes:
    ahead = np.arange(1, seconds + 1)
    tracks = ([complex(seen[it.id].x, seen[it.id].y) for seen in later] for it in users)
    places = np.reshape([np.interp(ahead, times, track) for track in tracks], (-1, seconds))
    steady = [complex(it.x, it.y) + complex(it.vx, it.vy) * ahead for it in users]
    usable = np.isfinite(places).all(axis=1)
    return Outcomes(
        [it.id for it, kept in zip(users, usable, strict=True) if kept],
        np.array([it.kind for it in users], int)[usable],
        places[usable],
        np.reshape(steady, (-1, seconds))[usable],
    )
