"""The traffic model's memory, divided by who may read it."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from risk_planner.config import CHANNELS
from risk_planner.core.model import WIDTH
from risk_planner.core.simd import aligned_zeros
from risk_planner.core.structs import Array, Struct
from risk_planner.decision import Action
from risk_planner.scene import MAX_LAG, MAX_PERMITTED_SPEEDS
from risk_planner.world import records as r

FORECASTS = 11
"""Points of a driver's short forecast of a car's path."""
SPEED_PROFILES = 4
"""The ways of driving on that a rollout policy has room to sketch."""
MOMENTS = 10
"""The poses of each sketch."""
OBJECT_FEATURES = 34
"""The rows that a learned rollout policy has for each object."""
ACTIVATIONS = 288
"""The rows that it has to work in."""

COST, CAUSE, WORST = range(3)
"""The parts of `Model.costs`."""

_EVENTS_EACH = 8
"""The most that one object gives rise to."""
_Rows = Annotated[Array, np.float32, 2]


class Root(Struct):
    """What is known and believed when a search starts. Threads share it, and no rollout writes."""

    setup: Annotated[Array, r.SETUP]
    """[1]"""
    arcs: Annotated[Array, r.ARC]
    successors: Annotated[Array, np.float32]
    """Arc indices."""
    speeds: Annotated[Array, np.float32]
    initial_states: Annotated[Array, r.INITIAL_STATE]
    """[cars]"""
    drivers: Annotated[Array, r.DRIVER, 2]
    """[cars, DRAWS]"""
    motions: Annotated[Array, r.MOTION_MODEL]
    given_paths: Annotated[Array, r.GIVEN_POINT]
    """[cars * MAX_PATHS * PATH_POINTS]"""
    track: _Rows
    """[poses, 4] x, y, heading and speed at each substep."""
    pilot: Annotated[Array, np.float32]
    """The network's weights."""
    nearby: Annotated[Array, r.NEARBY]
    sights: Annotated[Array, np.int64]
    """The slots that are watched from each of `nearby`: a bit for each."""
    path: Annotated[Array, r.PATH_POINT]
    """The reference paths, one after another."""
    lines: Annotated[Array, r.LINE]
    conflicts: Annotated[Array, r.CONFLICT]
    events: Annotated[Array, r.EVENT]
    pending: Annotated[Array, r.PENDING]
    """[ticks]"""

    @staticmethod
    def allocate(cars: int, pilot: Array) -> Root:
        return Root(
            setup=np.zeros(1, r.SETUP),
            arcs=np.zeros(1, r.ARC),
            successors=np.zeros(1, np.float32),
            speeds=np.zeros(MAX_PERMITTED_SPEEDS, np.float32),
            initial_states=np.zeros(cars, r.INITIAL_STATE),
            drivers=np.zeros((cars, r.DRAWS), r.DRIVER),
            motions=np.zeros(r.PERSON_MOTION + 1, r.MOTION_MODEL),
            given_paths=np.zeros(cars * r.MAX_PATHS * r.PATH_POINTS, r.GIVEN_POINT),
            track=np.zeros((1, 4), np.float32),
            pilot=pilot,
            nearby=np.zeros(r.MAX_NEARBY, r.NEARBY),
            sights=np.zeros(r.MAX_NEARBY, np.int64),
            path=np.zeros(1, r.PATH_POINT),
            lines=np.zeros(r.MAX_LINES, r.LINE),
            conflicts=np.zeros(r.MAX_CONFLICTS, r.CONFLICT),
            events=np.zeros(_EVENTS_EACH * cars, r.EVENT),
            pending=np.zeros(round(MAX_LAG / r.TICK), r.PENDING),
        )


class Observation(Struct):
    """All that the ego knows in each world. Its controller and its policies get nothing else."""

    root: Root
    ego: Annotated[Array, r.CAR]
    """[1] The same memory as the first of `Model.cars`."""
    control: Annotated[Array, r.CONTROL]
    """[1]"""
    motion: Annotated[Array, r.MOTION]
    """[ticks] In the substep that the ego has just driven."""
    available: _Rows
    """[actions, WIDTH] 1 for each that the controller offers."""
    objects: Annotated[Array, r.TRACK]
    """[cars] In the order of `Model.cars`, so the first is unused."""
    branches: Annotated[Array, r.BRANCH, 2]
    """[cars, BRANCHES]"""
    projections: Annotated[Array, r.PROJECTION]
    """[cars]"""
    lanes: Annotated[Array, r.LANE_GAPS]
    """[3] Left, own and right."""
    clock: Annotated[Array, r.CLOCK]
    """[1]"""
    history: Annotated[Array, r.SAMPLE]
    """The ego's drive, if it is the nominal one."""
    sketches: Annotated[Array, r.OUTLINE, 2]
    """[SPEED_PROFILES + 1, MOMENTS] This and the next two are room to work in."""
    features: Annotated[Array, np.float32, 3]
    """[cars, OBJECT_FEATURES, WIDTH]"""
    activations: _Rows
    """[ACTIVATIONS, WIDTH]"""


class Model(Struct):
    """WIDTH worlds, with all that was drawn as hidden. Each thread has its own."""

    root: Root
    observation: Observation
    cars: Annotated[Array, r.CAR]
    event: Annotated[Array, r.SAMPLED_EVENT]
    """[1]"""
    sightings: Annotated[Array, r.SIGHTING, 2]
    """[cars, substeps] A ring of those that the ego cannot yet act on."""
    presence: Annotated[Array, r.PRESENCE]
    """[cars]"""
    stations: Annotated[Array, np.float32, 3]
    """[cars, MAX_NEARBY, WIDTH] On each occupied slot; FAR in a world where it is not on it."""
    forecasts: Annotated[Array, r.POSE, 2]
    """[cars, FORECASTS]"""
    forecast_boxes: Annotated[Array, r.BOX]
    """[cars] Round each car's forecasts."""
    costs: Annotated[Array, np.float32, 3]
    """[3, channels, WIDTH] This step's costs and their causes, and the worst of earlier steps."""
    random: Annotated[Array, np.uint32]
    """[WIDTH]"""

    @staticmethod
    def allocate(root: Root, horizon: int) -> Model:
        def rows(*shape: int) -> Array:
            return aligned_zeros((*shape, WIDTH), np.dtype(np.float32))

        count = len(root.initial_states)
        cars = aligned_zeros((count,), r.CAR)
        # What is small and often written is padded to a cache line, so threads never share one.
        observation = Observation(
            root=root,
            ego=cars[:1],
            control=aligned_zeros((1,), r.CONTROL),
            motion=aligned_zeros((r.FRAMES_PER_SUBSTEP,), r.MOTION),
            available=rows(len(Action)),
            objects=aligned_zeros((count,), r.TRACK),
            branches=aligned_zeros((count, r.BRANCHES), r.BRANCH),
            projections=aligned_zeros((count,), r.PROJECTION),
            lanes=aligned_zeros((3,), r.LANE_GAPS),
            clock=aligned_zeros((WIDTH,), r.CLOCK)[:1],
            history=np.zeros(horizon * r.FRAMES + 1, r.SAMPLE),
            sketches=aligned_zeros((SPEED_PROFILES + 1, MOMENTS), r.OUTLINE),
            features=rows(count, OBJECT_FEATURES),
            activations=rows(ACTIVATIONS),
        )
        return Model(
            root=root,
            observation=observation,
            cars=cars,
            event=aligned_zeros((1,), r.SAMPLED_EVENT),
            sightings=aligned_zeros((count, round(MAX_LAG / r.DT)), r.SIGHTING),
            presence=aligned_zeros((count,), r.PRESENCE),
            stations=rows(count, r.MAX_NEARBY),
            forecasts=aligned_zeros((count, FORECASTS), r.POSE),
            forecast_boxes=aligned_zeros((count,), r.BOX),
            costs=rows(3, len(CHANNELS)),
            random=aligned_zeros((2 * WIDTH,), np.dtype(np.uint32))[:WIDTH],
        )

    def at(self, root: Root) -> Model:
        """Return a model with this one's working memory, and another root."""
        return self.replace(root=root, observation=self.observation.replace(root=root))

    def by_world(self) -> list[Array]:
        """Return views, each [rows, WIDTH], of all that carries a world from step to step."""
        obs, count = self.observation, self.root.setup[0]["cars"]
        each = (self.cars, self.sightings, obs.objects, obs.branches, obs.projections)
        shared = (obs.control, obs.available, obs.lanes, self.event, self.costs, self.random)
        arrays = (*(array[:count] for array in each), *shared)
        return [array.view(np.uint32).reshape(-1, WIDTH) for array in arrays]
