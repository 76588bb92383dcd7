"""The arrays of the traffic model.

Lengths are in metres from the ego's position at the root, so that single precision is enough on
any map. Indices and flags are stored as floats, like everything that a `Floats` reads.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from risk_planner.core.simd import aligned_zeros, bundle_dtype
from risk_planner.core.structs import Array, Struct
from risk_planner.scene import MAX_PERMITTED_SPEEDS
from risk_planner.search import WIDTH

STEP = 1.0
"""Time between two decisions of a rollout [s]."""
SUBSTEPS = 5
DT = STEP / SUBSTEPS
FRAMES = 15
"""In a step. At a junction the model advances frame by frame, and elsewhere by substeps."""
FRAME = STEP / FRAMES
LANE_CHANGE_PERIOD, CONFLICT_PERIOD = 16, 7
"""The frames between a driver's activations of changing lane, and between looks for a conflict."""
FAR = 1e4
"""A distance that stands for "none" [m]."""
EGO = 0
"""The ego's place among the cars."""
HYPOTHESES = 4
"""Most lanes that one car may be believed to be heading for."""
DRAWS = 256
"""Size of each car's table of possible drivers."""
BRANCHES = 3
"""Most branches of a fork that a driver watches."""
CELLS, PROFILES = 10, 4
"""The pieces of the ego's path, and how many ways of driving it `crossings` and `margins` try."""
FORECASTS = 11
"""Points of a short forecast of a car's path."""
MOMENTS = 10
"""At which `margins` compares its ways of driving with another car's."""
ACTIVATIONS = 328
MOST_NEARBY, MOST_WATCHED = 63, 16
"""The arcs of a junction that are modelled closely, and those watched from any one of them."""


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float32) for name in names]


ARC = np.dtype(
    _floats(
        *("x", "y", "cos", "sin"),  # the start of a piece of centre line of constant curvature
        *("curvature", "length", "width", "limit", "priority"),
        "handover",  # the station at which a driver turns to the next arc
        *("left", "right"),  # the arc beside its start that a car may change into, or -1
        *("first_successor", "successors"),  # its slice of Model.successors
        *("first_choice", "choices"),  # another, in which each is named in proportion to its chance
        "branches",  # a longer slice, with the lanes that join an open end: seen but never taken
        "lane_station",  # from its lane's start to its own
        "lane_length",  # from its start to its lane's end
        "dead_end",  # from its end to where the lane runs out
        "slot",  # its place in Model.nearby, or -1
        # The rest follows from the ego's mission.
        "ego_next",
        "ego_stop",  # from its end to where the ego must have stopped or changed lane
        "ego_limit",  # the speed limit, lowered in a bend
        "ego_exit_speed",  # at its end, so that the limits that follow can be met
    )
)

NEARBY = np.dtype(
    [
        ("arc", np.int32),
        *_floats("first", "last", "reach"),  # the stations and the offset that count as on it
        ("box", np.float32, (4,)),  # around those: least and most along, and across, from its start
        ("count", np.int32),
        ("watched", np.int32, (MOST_WATCHED,)),  # the arcs that a driver on it watches
        ("shifts", np.float32, (MOST_WATCHED,)),  # and how far past its start each of them starts
    ]
)
"""An arc of a junction near the ego. See `sightlines`."""

PRESENCE = np.dtype([("reachable", np.int64), ("occupied", np.int64), ("foreseen", np.int64)])
"""The slots that a car may touch in this step, and is on now, in any world: a bit for each. And
whether its forecast is up to date.
"""

ORIGIN = np.dtype(
    [
        *_floats("x", "y", "cos", "sin", "speed", "acceleration", "half_length", "half_width"),
        *_floats(
            "presence",  # the chance that it exists
            "setback",  # a car not yet seen is up to this far behind its pose
            "wander",  # deviation of the heading of an object that follows no lane [rad]
            "lateral_speed",  # as observed
            "on_lane",
            "recalled",  # it was not reported, so its pose too is drawn from its table of drivers
        ),
        ("arcs", np.float32, (HYPOTHESES,)),  # what it may be steering for
        ("cumulative", np.float32, (HYPOTHESES,)),  # and the running sum of their chances
        ("far_gaps", np.float32, (3,)),  # its background, in the left, own and right lanes
        ("far_speeds", np.float32, (3,)),
    ]
)
"""An object at the root."""

DRIVER_FIELDS = (
    "desired_speed",
    "comfortable_acceleration",  # IDM's comfortable acceleration a
    "closing_factor",  # 1 / (2 sqrt(a b))
    "jam_gap",
    "time_gap",
    "gap_offset",  # 0 for textbook IDM; a car's length for highway-env's, which `drivers` describes
    "lane_change_chance",  # the chance of weighing a lane change in a step
    "disturbance",  # acceleration that IDM does not explain; it fades
)
INTENT_FIELDS = ("arc", "next", "yielding", "wrecked", "countdown")
POSE_FIELDS = ("x", "y", "cos", "sin", "speed")
DRIVER = np.dtype(_floats(*POSE_FIELDS, *DRIVER_FIELDS, *INTENT_FIELDS))
"""One draw of what is hidden about a driver. Its intent is yet to be drawn if `arc` is negative."""

CAR = bundle_dtype(
    *("x", "y", "cos", "sin", "speed", "acceleration", "half_length", "half_width"),
    # Where it is on the arc that it steers for; the offset is to the left.
    *("station", "offset", "lane_cos", "lane_sin"),
    # Copies from that arc and the next, so that the tables are read only at a handover.
    *("arc_x", "arc_y", "arc_cos", "arc_sin", "curvature", "handover", "lane_width"),
    *DRIVER_FIELDS,
    "max_lateral_speed",  # most lateral speed
    "reactive",  # 0 for an object that follows no lane
    "must_yield",  # on course to meet a car with the right of way
    "yielding",
    "wrecked",
    "countdown",  # frames until it weighs a lane change at a junction
    # At a junction, the arc that it is nearest, which need not be the one that it steers for.
    *("near_arc", "near_x", "near_y", "near_cos", "near_sin", "near_curvature"),
    *("near_station", "near_priority"),
    # The car ahead in the lane that it steers for, and in the one that it leaves or wants.
    *("gap", "lead_speed", "lead_acceleration", "side_gap", "side_speed"),
    # The nearest cars ahead that are not simulated: see `background`.
    *("far_left_gap", "far_left_speed", "far_gap", "far_speed", "far_right_gap", "far_right_speed"),
    "free_acceleration",
    *(
        "intended_side",
        "intended_substep",
    ),  # +1 or -1: it will change lane left or right at this substep
    *("arc", "arc_length", "limit", "priority", "slot", "left", "right", "dead_end"),
    *("next", "next_x", "next_y", "next_cos", "next_sin", "next_curvature", "next_length"),
    "later_curvature",
    "last_speed",  # a step ago
    "assertiveness",  # in [0, 1): shifts its thresholds for changing lane and giving way
)

CONTROL = bundle_dtype(
    "set_speed",  # what the meta-actions have asked for
    "target_speed",  # that, within the map's limits and behind the car ahead
    "leeway",  # the offset past which the ego is off the road
    *("stop", "limit", "exit_speed"),  # copies of the arc's ego_ fields
)
"""The ego's controller."""

BRANCH = bundle_dtype(
    "x", "y", "cos", "sin", "curvature", "length", "arc_length", "later_curvature"
)
"""The start of a lane that follows a car's own; its length is negative if there is none."""

POSE = bundle_dtype(*POSE_FIELDS)

OUTLINE = bundle_dtype(*POSE_FIELDS, "half_length", "half_width")

VISIT = bundle_dtype("enters", "leaves")

CLOCK = np.dtype([("steps", np.int32), ("frames", np.int32)])
"""Since the root. The frames include the ego's lag."""

SETUP = np.dtype(
    [
        ("cars", np.int32),  # the ego included
        ("speeds", np.int32),  # permitted ones; 0 if any speed is
        ("track", np.int32),  # poses that the ego is forced along; 0 if it is driven
        ("nearby", np.int32),  # arcs of a junction; 0 if none is near
        ("phase", np.int32),  # frames since drivers last looked for conflicts
        ("lag", np.int32),  # frames that pass before the first action takes hold
        ("may_change_lane", np.bool_),
        ("crossings", np.bool_),  # paths may cross nearby
        ("right_of_way", np.bool_),  # and the map says who gives way
        ("piloted", np.bool_),  # the default policy is the pilot, and not the rules
        ("exact", np.bool_),  # begin from the likeliest state, without noise
        *_floats("set_speed", "top_speed", "speed_step"),
        ("gap_offset", np.float32),  # of the likeliest style of driver
        *_floats("max_acceleration", "max_deceleration", "max_lateral_speed"),
        *_floats("headway", "clearance", "lane_change_cost", "crash_cost"),
        *_floats("position_noise", "speed_noise", "acceleration_noise"),
    ],
    align=True,
)


class Model(Struct):
    """The traffic model. Threads share its first ten arrays, and each has the rest to itself."""

    arcs: Annotated[Array, ARC]
    """[arcs] ARC"""
    successors: Annotated[Array, np.float32]
    """Arc indices."""
    setup: Annotated[Array, SETUP]
    """[1] SETUP"""
    speeds: Annotated[Array, np.float32]
    origins: Annotated[Array, ORIGIN]
    """[cars] ORIGIN"""
    drivers: Annotated[Array, DRIVER, 2]
    """[cars, DRAWS] DRIVER"""
    track: Annotated[Array, np.float32, 2]
    """[poses, 4] x, y, heading and speed at each substep."""
    pilot: Annotated[Array, np.float32]
    """The weights of `pilot`."""
    nearby: Annotated[Array, NEARBY]
    """[MOST_NEARBY] NEARBY"""
    sights: Annotated[Array, np.int64]
    """[MOST_NEARBY] The slots that are watched from each: a bit for each."""

    cars: Annotated[Array, CAR]
    """[cars] CAR"""
    branches: Annotated[Array, BRANCH, 2]
    """[cars, BRANCHES] BRANCH"""
    presence: Annotated[Array, PRESENCE]
    """[cars] PRESENCE"""
    stations: Annotated[Array, np.float32, 3]
    """[cars, MOST_NEARBY, WIDTH] On each occupied slot; FAR in a world where it is not on it."""
    control: Annotated[Array, CONTROL]
    """[1] CONTROL"""
    forecasts: Annotated[Array, POSE, 2]
    """[cars, FORECASTS] POSE. This and the next three are room to work in."""
    cells: Annotated[Array, POSE]
    """[CELLS] POSE"""
    visits: Annotated[Array, VISIT, 2]
    """[PROFILES, CELLS] VISIT"""
    sketches: Annotated[Array, OUTLINE, 2]
    """[PROFILES + 1, MOMENTS] OUTLINE"""
    activations: Annotated[Array, np.float32, 2]
    """[ACTIVATIONS, WIDTH] Room for the pilot to work in."""
    ego_history: Annotated[Array, POSE]
    """[H + 1] POSE: where the ego has been."""
    clock: Annotated[Array, CLOCK]
    """[1] CLOCK"""
    random: Annotated[Array, np.uint32]
    """[WIDTH] uint32"""

    @staticmethod
    def allocate(cars: int, horizon: int) -> Model:
        return Model(
            arcs=np.zeros(1, ARC),
            successors=np.zeros(1, np.float32),
            setup=np.zeros(1, SETUP),
            speeds=np.zeros(MAX_PERMITTED_SPEEDS, np.float32),
            origins=np.zeros(cars, ORIGIN),
            drivers=np.zeros((cars, DRAWS), DRIVER),
            track=np.zeros((1, 4), np.float32),
            pilot=np.zeros(0, np.float32),
            nearby=np.zeros(MOST_NEARBY, NEARBY),
            sights=np.zeros(MOST_NEARBY, np.int64),
            cars=aligned_zeros((cars,), CAR),
            branches=aligned_zeros((cars, BRANCHES), BRANCH),
            presence=aligned_zeros((cars,), PRESENCE),
            stations=aligned_zeros((cars, MOST_NEARBY, WIDTH), np.dtype(np.float32)),
            control=aligned_zeros((1,), CONTROL),
            forecasts=aligned_zeros((cars, FORECASTS), POSE),
            cells=aligned_zeros((CELLS,), POSE),
            visits=aligned_zeros((PROFILES, CELLS), VISIT),
            sketches=aligned_zeros((PROFILES + 1, MOMENTS), OUTLINE),
            activations=aligned_zeros((ACTIVATIONS, WIDTH), np.dtype(np.float32)),
            ego_history=aligned_zeros((horizon + 1,), POSE),
            clock=aligned_zeros((16,), CLOCK)[:1],
            random=aligned_zeros((2 * WIDTH,), np.dtype(np.uint32))[:WIDTH],
        )

    def at_root_of(self, other: Model) -> Model:
        """Return a model with this one's working memory and the other's shared arrays."""
        shared = list(Model.__annotations__)[:10]
        return self.replace(**{name: getattr(other, name) for name in shared})
