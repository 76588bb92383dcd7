"""What the drivers at a junction must have meant, given what they have just done.

A particle filter. The last scene is driven again, up to this one, in many worlds. For each car, the
worlds that put it where it now is pass on their driver: its speed, its route, whether it is giving
way. As far as no world does, the car keeps the drivers that the driver filter drew for it. A car
that was not reported is wherever the worlds have taken it.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.model import WIDTH
from risk_planner.core.structs import Array, Vector, copy_records
from risk_planner.highway_env.ego import CONTROLLER
from risk_planner.road import Road
from risk_planner.scene import Scene
from risk_planner.world.records import DRAWS, DRIVER, FRAME, FRAMES, INITIAL_STATE, POSE_FIELDS
from risk_planner.world.rollouts import Rollouts
from risk_planner.world.state import Root

_Worlds = Annotated[Array, np.float32, 4]
_BATCHES_PER_PHASE = 3
"""The batches of worlds that are driven, for each phase of the drivers' looks for a conflict."""
_X, _Y, _COS, _SIN, _SPEED = range(5)
_FIELDS = len(DRIVER.names or ())
# These are set by judgement, on drives in highway-env with seeds below 1000.
_LONGEST_REPLAY = 3 * FRAMES
"""Scenes that are further apart say nothing of intent [frames]."""
_SPREADS = np.array([0.2, 0.015, 0.1])
"""The deviations of a car's position [m], heading [rad] and speed [m/s] in a world that is
right."""
_SPREADS_BY_NOISE = np.array([1.5, 0.1, 1.5])
"""What each metre of sensor noise adds to them."""
_OUTLIER_FIT = 0.0003
"""The fit of a driver who is unlike any in the worlds, where a perfect one's is 1."""
_MIN_FRESH = 0.01
"""The share of a car's drivers that come from the driver filter, however well the others fit."""
_MIN_PHASE_CHANCE = 0.01
"""No phase is believed less likely than this."""


@dataclass(frozen=True)
class Snapshot:
    """A scene as the model held it, to be driven again."""

    time: float
    road: Road
    centre: NDArray[np.float64]
    """Of its coordinates, in the map frame."""
    keys: tuple[int | None, ...]
    setup: np.ndarray
    initial_states: np.ndarray
    drivers: np.ndarray
    phases: NDArray[np.float64]
    """The chance of each number of frames since drivers last looked for conflicts."""

    @staticmethod
    def of(rollouts: Rollouts, scene: Scene, period: int) -> Snapshot:
        root, cars = rollouts.root, 1 + len(rollouts.keys)
        setup, initial_states, drivers = map(
            copy_records, (root.setup, root.initial_states[:cars], root.drivers[:cars])
        )
        setup["speeds"] = 1
        place, phases = rollouts.origin.copy(), np.full(period, 1 / period)
        return Snapshot(
            scene.time,
            scene.road,
            place,
            tuple(rollouts.keys),
            setup,
            initial_states,
            drivers,
            phases,
        )

    def commanded(self, arc: int, set_speed: float) -> Snapshot:
        """Return it with the ego's new targets."""
        setup, initial_states = copy_records(self.setup), copy_records(self.initial_states)
        setup["set_speed"], initial_states["arcs"][0] = set_speed, arc
        return replace(self, setup=setup, initial_states=initial_states)


def refine(
    rollouts: Rollouts,
    before: Snapshot | None,
    now: Snapshot,
    unreported_keys: Collection[int],
    noise: float,
    thoroughness: float,
) -> Snapshot:
    """Return the root with drivers that explain how the cars have moved, and load those."""
    root, period = rollouts.root, len(now.phases)
    batches = math.ceil(thoroughness * _BATCHES_PER_PHASE) * period
    frames = round((now.time - before.time) / FRAME) if before else 0
    if before is None or before.road != now.road or not 0 < frames <= _LONGEST_REPLAY:
        return now
    # Each phase gets one batch, and the rest are shared out by chance.
    shares = np.cumsum(before.phases) * (batches - period)
    phases = np.r_[:period, np.searchsorted(shares, np.arange(batches - period) + 0.5)]
    # Whatever its controller, the ego is driven again as one that holds a lane and a speed.
    worlds = rollouts.replay(_restage(root, before, now), CONTROLLER, frames, phases)

    pairs = _pair_up(before, now)
    unreported = np.array([now.keys[i - 1] in unreported_keys for i in pairs[:, 0]], np.bool_)
    fits = np.empty((len(pairs), batches, WIDTH))
    late = now.time - before.time - frames * FRAME
    _compare(now.initial_states, worlds, pairs, late, _SPREADS + _SPREADS_BY_NOISE * noise, fits)
    fits[unreported] = 1.0

    counts = np.bincount(phases, minlength=period)
    by_phase = fits.mean(axis=2) @ (phases[:, None] == np.arange(period)) / counts
    chances = before.phases * np.prod(np.sqrt(by_phase + 10 * _OUTLIER_FIT), axis=0)
    chances = np.maximum(np.roll(chances / chances.sum(), frames), _MIN_PHASE_CHANCE)
    now.setup["phase"] = root.setup["phase"] = chances.argmax()

    fits *= (before.phases / counts)[phases, None] / WIDTH
    tables = now.drivers.view(np.float32).reshape(len(now.initial_states), DRAWS, _FIELDS)
    _resample(worlds, pairs, fits, unreported, tables)
    _recall_poses(now, pairs[unreported, 0])
    for loaded, refined in (
        (root.initial_states, now.initial_states),
        (root.drivers, now.drivers),
    ):
        loaded[: len(refined)].view(np.uint8)[:] = refined.view(np.uint8)
    return replace(now, phases=chances / chances.sum())


def _restage(root: Root, before: Snapshot, now: Snapshot) -> Root:
    """Return the earlier root, in the coordinates of the later."""
    setup, initial_states, drivers = map(
        copy_records, (before.setup, before.initial_states, before.drivers)
    )
    setup["nearby"] = now.setup["nearby"]
    for axis, shift in zip("xy", before.centre - now.centre, strict=True):
        initial_states[axis] += shift
        drivers[axis] += shift
    return root.replace(setup=setup, initial_states=initial_states, drivers=drivers)


def _pair_up(before: Snapshot, now: Snapshot) -> NDArray[np.int64]:
    """Return [cars, 2]: the present and the earlier place of each car that was on a lane."""
    driven = (before.initial_states["on_lane"] > 0).tolist()
    places = {car: i for i, car in enumerate(before.keys, 1) if car is not None and driven[i]}
    pairs = [(place, places[car]) for place, car in enumerate(now.keys, 1) if car in places]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _recall_poses(root: Snapshot, places: NDArray[np.int64]) -> None:
    """Put these cars where their drivers have them, and not straight on from where they were."""
    typical = root.drivers[places, DRAWS // 2]
    for name in POSE_FIELDS:
        root.initial_states[name][places] = typical[name]
    root.initial_states["arcs"][places] = typical["arc"][:, None]
    root.initial_states["observed_arc"][places] = typical["arc"]
    root.initial_states["on_lane"][places] = root.initial_states["recalled"][places] = 1.0


@kernel
def _compare(
    initial_states: Annotated[Array, INITIAL_STATE],
    worlds: _Worlds,
    pairs: Annotated[Array, np.int64, 2],
    late: float,
    spreads: Vector,
    fits: Annotated[Array, np.float64, 3],
) -> None:
    """Fill [pairs, batches, WIDTH] with how well each world fits each car, `late` seconds on."""
    for pair in range(len(pairs)):
        observed, car = initial_states[pairs[pair, 0]], worlds[pairs[pair, 1]]
        x, y = (
            observed.x - late * observed.speed * observed.cos,
            observed.y - late * observed.speed * observed.sin,
        )
        for number in range(fits.shape[1]):
            for world in range(WIDTH):
                state = car[:, number, world]
                miss = _squared(state[_X] - x, state[_Y] - y) / spreads[0] ** 2
                miss += (
                    _squared(state[_COS] - observed.cos, state[_SIN] - observed.sin)
                    / spreads[1] ** 2
                )
                miss += ((state[_SPEED] - observed.speed) / spreads[2]) ** 2
                fits[pair, number, world] = (1.0 + miss / 4) ** -3  # Heavy tails: Student's t.


@inline
def _squared(x: float, y: float) -> float:
    return x * x + y * y


@kernel
def _resample(
    worlds: _Worlds,
    pairs: Annotated[Array, np.int64, 2],
    weights: Annotated[Array, np.float64, 3],
    unreported: Annotated[Array, bool],
    drivers: Annotated[Array, np.float32, 3],
) -> None:
    """Write worlds' drivers into [cars, DRAWS, fields], evenly among those that are left."""
    for pair in range(len(pairs)):
        table, car, total = drivers[pairs[pair, 0]], worlds[pairs[pair, 1]], weights[pair].sum()
        share = 1.0 if unreported[pair] else min(total / (total + _OUTLIER_FIT), 1.0 - _MIN_FRESH)
        count, taken, passed = math.floor(share * DRAWS), 0, 0.0
        for number in range(weights.shape[1]):
            for world in range(WIDTH):
                passed += weights[pair, number, world] * count / total
                while taken < count and taken + 0.5 < passed:
                    row = int((taken + 0.5) * DRAWS / count)
                    for column in range(table.shape[1]):
                        table[row, column] = car[column, number, world]
                    taken += 1
