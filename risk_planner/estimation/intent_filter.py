"""What the drivers at a junction must have meant, given what they have just done.

A particle filter. The last scene is driven again, up to this one, in many worlds. For each car, the
worlds that put it where it now is pass on their driver: its speed, its route, whether it is giving
way. As far as no world does, the car keeps the drivers that the driver filter drew for it. A car
that was not reported is wherever the worlds have taken it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import bundle, store
from risk_planner.core.structs import Array, Vector, copy_records
from risk_planner.ego import CONTROLLERS
from risk_planner.estimation.tracking import Tracks
from risk_planner.highway_env.ego import CONTROLLER
from risk_planner.road import Road
from risk_planner.rollout import sampling
from risk_planner.rollout.simulator import Simulator
from risk_planner.rollout.step import advance
from risk_planner.scene import Scene
from risk_planner.search import WIDTH, Batch, mix
from risk_planner.world.records import DRAWS, DRIVER, FRAME, FRAMES, ORIGIN, POSE_FIELDS
from risk_planner.world.state import Model

_Worlds = Annotated[Array, np.float32, 4]
_BATCHES_PER_PHASE = 3
_X, _Y, _COS, _SIN, _SPEED = range(5)
_FIELDS = len(DRIVER.names or ())
# These are set by judgement, on drives in highway-env with seeds below 1000.
_LONGEST_REPLAY = 3 * FRAMES
_SPREADS = np.array([0.2, 0.015, 0.1])
"""Of a car's position [m], heading [rad] and speed [m/s] in a world that has its driver right."""
_SPREADS_BY_NOISE = np.array([1.5, 0.1, 1.5])
"""What each metre of sensor noise adds."""
_STRANGE = 0.0003
"""The fit of a driver who is unlike any in the worlds, where a perfect one's is 1."""
_LEAST_FRESH = 0.01
"""The share of a car's drivers that come from the driver filter, however well the others fit."""
_LEAST_PHASE_CHANCE = 0.01


@dataclass(frozen=True)
class Snapshot:
    """A scene as the model held it, to be driven again."""

    time: float
    road: Road
    centre: NDArray[np.float64]
    """Of its coordinates, in the map frame."""
    keys: tuple[int | None, ...]
    setup: np.ndarray
    origins: np.ndarray
    drivers: np.ndarray
    phases: NDArray[np.float64]
    """The chance of each number of frames since drivers last looked for conflicts."""

    @staticmethod
    def of(simulator: Simulator, scene: Scene, period: int) -> Snapshot:
        root, cars = simulator.root, 1 + len(simulator.keys)
        setup, origins, drivers = map(
            copy_records, (root.setup, root.origins[:cars], root.drivers[:cars])
        )
        # Whatever its controller, the ego is driven again as one that holds a lane and a speed.
        setup["controller"] = CONTROLLERS.index(CONTROLLER)
        setup["speeds"] = 1
        place, phases = simulator.origin.copy(), np.full(period, 1 / period)
        return Snapshot(
            scene.time, scene.road, place, tuple(simulator.keys), setup, origins, drivers, phases
        )

    def commanded(self, arc: int, set_speed: float) -> Snapshot:
        """Return it with the ego's new targets."""
        setup, origins = copy_records(self.setup), copy_records(self.origins)
        setup["set_speed"], origins["arcs"][0] = set_speed, arc
        return replace(self, setup=setup, origins=origins)


def refine(
    simulator: Simulator,
    before: Snapshot | None,
    now: Snapshot,
    tracks: Tracks,
    thoroughness: float = 1.0,
) -> Snapshot:
    """Return the root with drivers that explain how the cars have moved, and load those."""
    model, batch, period = simulator.model, simulator.batch, len(now.phases)
    batches = math.ceil(thoroughness * _BATCHES_PER_PHASE) * period
    frames = round((now.time - before.time) / FRAME) if before else 0
    if before is None or before.road != now.road or not 0 < frames <= _LONGEST_REPLAY:
        return now
    # Each phase gets one batch, and the rest are shared out by chance.
    shares = np.cumsum(before.phases) * (batches - period)
    phases = np.r_[:period, np.searchsorted(shares, np.arange(batches - period) + 0.5)]
    worlds = np.empty((len(before.origins), _FIELDS, batches, WIDTH), np.float32)
    _replay(_restage(model, before, now), batch, frames, phases, worlds)

    pairs, missing = _pair_up(before, now), tracks.unreported
    unreported = np.array([now.keys[place - 1] in missing for place in pairs[:, 0]], np.bool_)
    fits = np.empty((len(pairs), batches, WIDTH))
    late = now.time - before.time - frames * FRAME
    _compare(now.origins, worlds, pairs, late, _SPREADS + _SPREADS_BY_NOISE * tracks.noise, fits)
    fits[unreported] = 1.0

    counts = np.bincount(phases, minlength=period)
    by_phase = fits.mean(axis=2) @ (phases[:, None] == np.arange(period)) / counts
    chances = before.phases * np.prod(np.sqrt(by_phase + 10 * _STRANGE), axis=0)
    chances = np.maximum(np.roll(chances / chances.sum(), frames), _LEAST_PHASE_CHANCE)
    now.setup["phase"] = model.root.setup["phase"] = chances.argmax()

    fits *= (before.phases / counts)[phases, None] / WIDTH
    tables = now.drivers.view(np.float32).reshape(len(now.origins), DRAWS, _FIELDS)
    _resample(worlds, pairs, fits, unreported, tables)
    _recall_origins(now, pairs[unreported, 0])
    for loaded, refined in (model.root.origins, now.origins), (model.root.drivers, now.drivers):
        loaded[: len(refined)].view(np.uint8)[:] = refined.view(np.uint8)
    return replace(now, phases=chances / chances.sum())


def _restage(model: Model, before: Snapshot, now: Snapshot) -> Model:
    """Return the model at the earlier root, in the coordinates of the later."""
    setup, origins, drivers = map(copy_records, (before.setup, before.origins, before.drivers))
    setup["nearby"] = now.setup["nearby"]
    for axis, shift in zip("xy", before.centre - now.centre, strict=True):
        origins[axis] += shift
        drivers[axis] += shift
    return model.at(model.root.replace(setup=setup, origins=origins, drivers=drivers))


def _pair_up(before: Snapshot, now: Snapshot) -> NDArray[np.int64]:
    """Return [cars, 2]: the present and the earlier place of each car that was on a lane."""
    driven = (before.origins["on_lane"] > 0).tolist()
    places = {car: i for i, car in enumerate(before.keys, 1) if car is not None and driven[i]}
    pairs = [(place, places[car]) for place, car in enumerate(now.keys, 1) if car in places]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _recall_origins(root: Snapshot, places: NDArray[np.int64]) -> None:
    """Put these cars where their drivers have them, and not straight on from where they were."""
    typical = root.drivers[places, DRAWS // 2]
    for name in POSE_FIELDS:
        root.origins[name][places] = typical[name]
    root.origins["arcs"][places] = typical["arc"][:, None]
    root.origins["seen_arc"][places] = typical["arc"]
    root.origins["on_lane"][places] = root.origins["recalled"][places] = 1.0


@kernel
def _replay(
    model: Model, batch: Batch, frames: int, phases: Annotated[Array, np.int64], worlds: _Worlds
) -> None:
    """Fill [cars, DRIVER, batches, WIDTH] with each car after so many frames."""
    for number in range(len(phases)):
        model.root.setup[0].phase = phases[number]
        sampling.begin(model, batch, mix(frames, number))
        for frame in range(frames):
            advance(model, frame % FRAMES, 1)
        for index in range(model.root.setup[0].cars):
            car = bundle(model.cars[index])
            recalled = (
                *(car.x, car.y, car.cos, car.sin, car.speed),
                *(
                    car.desired_speed,
                    car.comfortable_acceleration,
                    car.closing_factor,
                    car.jam_gap,
                    car.time_gap,
                ),
                *(car.lane_change_chance, car.disturbance),
                *(car.arc, car.next, car.yielding, car.wrecked, car.countdown),
            )
            for row in range(len(recalled)):
                store(worlds[index, row, number], recalled[row])


@kernel
def _compare(
    origins: Annotated[Array, ORIGIN],
    worlds: _Worlds,
    pairs: Annotated[Array, np.int64, 2],
    late: float,
    spreads: Vector,
    fits: Annotated[Array, np.float64, 3],
) -> None:
    """Fill [pairs, batches, WIDTH] with how well each world fits each car, `late` seconds on."""
    for pair in range(len(pairs)):
        seen, car = origins[pairs[pair, 0]], worlds[pairs[pair, 1]]
        x, y = seen.x - late * seen.speed * seen.cos, seen.y - late * seen.speed * seen.sin
        for number in range(fits.shape[1]):
            for world in range(WIDTH):
                it = car[:, number, world]
                miss = _squared(it[_X] - x, it[_Y] - y) / spreads[0] ** 2
                miss += _squared(it[_COS] - seen.cos, it[_SIN] - seen.sin) / spreads[1] ** 2
                miss += ((it[_SPEED] - seen.speed) / spreads[2]) ** 2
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
        share = 1.0 if unreported[pair] else min(total / (total + _STRANGE), 1.0 - _LEAST_FRESH)
        count, taken, passed = math.floor(share * DRAWS), 0, 0.0
        for number in range(weights.shape[1]):
            for world in range(WIDTH):
                passed += weights[pair, number, world] * count / total
                while taken < count and taken + 0.5 < passed:
                    row = int((taken + 0.5) * DRAWS / count)
                    for column in range(table.shape[1]):
                        table[row, column] = car[column, number, world]
                    taken += 1
