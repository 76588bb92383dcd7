"""The record types of the traffic model's arrays.

Lengths are in metres from the ego's position at the root, so that single precision is enough on
any map. Offsets are to the left. Indices and flags are floats, like all that a `Floats` reads.
"""

from __future__ import annotations

import numpy as np

from risk_planner.core.simd import bundle_dtype

STEP = 1.0
"""The time between two decisions of a rollout [s]."""
SUBSTEPS = 5
"""The times in a step that the cars are moved and the costs measured."""
DT = STEP / SUBSTEPS
"""The length of a substep [s]."""
FRAMES = 15
"""The frames in a step. A driver profile may have a junction simulated by these, not by
substeps."""
FRAME = STEP / FRAMES
FRAMES_PER_SUBSTEP = FRAMES // SUBSTEPS
TICK = 0.1
"""The time between two changes of the ego's controls, and two rows of a trajectory [s]."""
FAR = 1e4
"""A distance that stands for "none" [m]."""
EGO = 0
"""The ego's place among the cars."""
LEFT_LANE, OWN_LANE, RIGHT_LANE = range(3)
HYPOTHESES = 4
"""Most lanes that one car may be believed to be heading for."""
DRAWS = 256
"""Size of each car's table of possible drivers."""
BRANCHES = 3
"""Most branches of a fork that the ego considers for another car."""
MAX_NEARBY = 63
"""The arcs of a junction that are modelled closely."""
MAX_CONFLICTS = 256
"""The most conflict zones that the root holds."""
MAX_LINES = 24
"""The most stop lines that the root holds."""
MAX_PATHS = 3
"""The most of an object's predicted paths that are used."""
PATH_POINTS, PATH_INTERVAL = 25, 0.5
"""Each is held as so many points, this far apart in time [s]."""
TAIL_SCALES = 512
"""The size of the table from which the scale of an object's random motion is drawn."""
ORDERLY, FREE, FIRST_PATH = range(3)
"""The components of an object's future. See `prediction.mixture`."""
ANY_COMPONENT = -1
VEHICLE_MOTION, RIDER_MOTION, PERSON_MOTION = range(3)
"""The rows of the root's motion models."""
FALLBACK_STEPS = 4
"""A commitment and its fallback are followed for at least so many, unless the ego stands."""


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float32) for name in names]


POSE_FIELDS = ("x", "y", "cos", "sin", "speed")
DRIVER_FIELDS = (
    "desired_speed",
    "comfortable_acceleration",  # IDM's a
    "closing_factor",  # 1 / (2 sqrt(a b))
    "jam_gap",
    "time_gap",
    "lane_change_chance",  # of weighing one in a step
    "disturbance",  # acceleration that IDM does not explain; it fades
)
INTENT_FIELDS = ("arc", "next", "yielding", "wrecked", "countdown")
UNKNOWN = -1.0
"""As a car's `yielding`: its intent is yet to be drawn."""

# What is known at the root.

ARC = np.dtype(
    _floats(
        *("x", "y", "cos", "sin"),  # the start of a piece of centre line of constant curvature
        *("curvature", "length", "width", "limit", "priority"),
        "handover",  # the station at which a driver turns to the next arc
        *("left", "right"),  # the arc beside its start that a car may change into, or -1
        "turn",  # what an indicator shows for its lane, if that is one of a fork's branches
        *("first_successor", "successors"),  # its slice of Root.successors
        *("first_choice", "choices"),  # another, in which each is named as often as it is likely
        "branches",  # a longer slice, with the lanes that join an open end: seen but never taken
        "squared_speed",  # at its start, from which a driver can take the bends on some way ahead
        "fastest_next",  # the successor with the most of that
        *("branch", "fork"),  # the first arc of the branch that it is on, and the one before; or -1
        "lane_station",  # from its lane's start to its own
        "lane_length",  # from its start to its lane's end
        "dead_end",  # from its end to where the lane runs out
        *("line", "line_station"),  # its last stop line's place in Road.stop_lines, or -1
        "red_light",  # from its start to the next light that says stop
        "slot",  # its place in Root.nearby, or -1
        "ego_next",  # the way on, by the ego's mission
        "ego_stop",  # from its end to where the ego must have stopped or changed lane
    )
)

NEARBY = np.dtype(
    [
        ("arc", np.int32),
        *_floats("first", "last", "reach"),  # the stations and the offset that count as on it
        ("box", np.float32, (4,)),  # around those: least and most along, and across, from its start
        ("ranks", np.float32, (MAX_NEARBY,)),  # by slot: the order in which its drivers watch them
        ("shifts", np.float32, (MAX_NEARBY,)),  # and how far past its start each of them starts
    ]
)
"""An arc of a junction near the ego, for a profile whose drivers heed every lane there."""

PATH_POINT = np.dtype(
    _floats(
        *("x", "y", "cos", "sin", "curvature", "arc"),
        *("first", "last"),  # the ends of its path
        "speed",  # the most that the limits and bends, here and ahead, allow
        *("slow_point", "slow_speed"),  # the low point of those ahead that asks for braking first
        *("centre", "half_width"),  # of its lane, from which the path departs to ease a bend
        "offset",  # where the ego keeps, if nothing is in the way: off centre only for the goal
        *("left", "right"),  # the point abreast of it that the ego may change to, or -1
        *("left_offset", "right_offset"),
        "lane_weight",  # on progress here: less as a needed lane change nears, 0 off the route
        "side",  # of that lane change: 1 for left, -1 for right, or 0
        "last_chance",  # the point at which to wait for it, or FAR * FAR
        "stop",  # the point at which the ego's centre must halt, or FAR * FAR
        "turn",  # what the indicator shows
    )
)
"""A point of a reference path. They are a metre apart, so an index is also a distance."""

LINE = np.dtype(
    _floats(
        *("point", "exit"),  # at which the ego's centre waits, and is clear of the junction
        "state",
        "amber_for",  # how long its light has been seen amber [s]
        "speed",  # the most from which the ego can either stop on amber or get by before red
        "stopping",  # the ego has begun to stop for it
        "is_zebra",  # it is that of a crosswalk which no light controls
    )
)
"""A stop line."""
OPEN, AMBER, RED, STOP_FIRST = range(4)
"""Its states."""

CONFLICT = np.dtype(
    [
        ("object", np.int32),
        ("precedence", np.int32),  # 1 if the ego goes first, -1 if it gives way, 0 if neither
        ("queue_head", np.int32),  # a car that stands in line ahead of it, or itself
        ("merges", np.bool_),
        *_floats("wait", "enter", "exit"),  # points of the ego's path
        ("speed", np.float32),  # the most that the ego may drive there
        *_floats("other_enter", "other_exit"),  # how far the object drives to get in, and out
        *_floats("other_limit", "other_gain"),  # the speed that it may reach, and how briskly
        *_floats("x", "y", "distance"),  # a point on its way, and how far it drives to that
        ("arcs", np.int32, (2,)),  # its own, at the zone's ends
        ("line", np.int32),  # the last stop line on its way there, or -1
        ("line_distance", np.float32),
    ],
    align=True,
)
"""A conflict zone: where a path of the ego and a possible path of an object overlap."""

INITIAL_STATE = np.dtype(
    [
        *_floats(*POSE_FIELDS, "acceleration", "half_length", "half_width"),
        *_floats(
            "presence",  # the chance that it exists
            "setback",  # it is up to this far behind its pose
            "unseen",  # ARRIVING or HIDING, or 0
            "has_conflict",  # it has a conflict zone with the ego
            "smoothing",  # the share of `position_noise` that it is without
            *("position_deviation", "velocity_deviation", "indicator"),  # as reported
            "at_junction",  # it is near a fork or a join
            "is_content",  # it holds a speed that is its own choice, however low
            "motion",  # its row of the root's motion models
            "tracked",  # for this long [s]
            "free_evidence",  # the log of how much better FREE has explained it than ORDERLY
            "least_free_odds",  # of FREE against ORDERLY, whatever that evidence
            "reversing",  # if so, its heading here is its course
            "path_odds",  # of its given paths together against ORDERLY
            "setting_off",  # the rate at which a person who stands does so [1/s]
            "lateral_speed",
            "radius",  # its own, on top of the Wasserstein radius of all [m]
            "standing",  # for this long [s]
            "on_lane",
            "vulnerable",  # a pedestrian or a rider
            "recalled",  # it was not reported, so its pose too is drawn from its table of drivers
            "point",  # the nearest of the ego's reference path
            *("is_rushing", "unlikely_arc"),  # it is too fast to give way there, on that branch
            "observed_arc",  # the arc that the ego takes it to be on
        ),
        ("arcs", np.float32, (HYPOTHESES,)),  # what it may be steering for
        ("cumulative", np.float32, (HYPOTHESES,)),  # and the running sum of their chances
        *((name, np.float32, (2,)) for name in ("recent", "sustained", "jitter", "noise")),
        ("caution", np.float32, (2,)),  # factors on the spread of its random motion
        ("path_shares", np.float32, (MAX_PATHS,)),  # the running sum of its given paths' chances
        ("far_gaps", np.float32, (3,)),  # its background traffic, in the left, own and right lanes
        ("far_speeds", np.float32, (3,)),
    ]
)
"""An object's initial state."""
ARRIVING, HIDING = 1, 2
"""It has yet to enter the map; or it stands for whatever a world's event has hidden."""

GIVEN_POINT = np.dtype(_floats("x", "y"))
"""A point of a path that the stack predicts."""

MOTION_MODEL = np.dtype(
    [
        *_floats("persistence_along", "persistence_across", "anticipation"),
        *_floats("fading_along", "fading_across", "noise_scale", "noise_threshold"),
        *_floats("spread_along", "spread_across", "spread_by_jitter", "spread_by_acceleration"),
        *_floats("spread_when_new", "first_share", "velocity_by_jitter", "tail"),
        *_floats("responsiveness", "kept_offset", "drift_time", "wander", "free_weight"),
        ("scales", np.float32, (TAIL_SCALES,)),
    ]
)
"""See `prediction.motion_model`."""

EVENT = np.dtype(
    _floats(
        *("kind", "object"),
        "cumulative",  # the running sum of the events' shares
        "window",  # it begins within this time [s]
        "side",  # to which a driver cuts in: 1 for left
        "reach",  # how far to its left one who strays would find the ego's path
        "least_time",  # to collision, that even such a driver leaves [s]
        *POSE_FIELDS,  # of what was hidden, with its usual speed
        *("half_length", "half_width", "vulnerable", "point"),  # the rest of what was hidden
        "run_up",  # it starts up to this long before its pose [s]
        *(
            "occluder_x",
            "occluder_y",
            "occluder_cos",
            "occluder_sin",
            "occluder_speed",
        ),  # what hides it
        *("occluder_half_length", "occluder_half_width"),
    )
)
"""A rare event that the scene allows."""
NO_EVENT, HARD_BRAKING, CUT_IN, FAILURE_TO_YIELD, HIDDEN, STRAY = range(6)
"""Its kinds."""

DRIVER = np.dtype(_floats(*POSE_FIELDS, *DRIVER_FIELDS, *INTENT_FIELDS))
"""One draw of what is hidden about a driver. Its intent is yet to be drawn if `arc` is negative."""

PENDING = np.dtype(_floats("acceleration", "curvature"))
"""The controls of one tick that the ego has already been sent."""

STYLE = (
    *("comfortable_deceleration", "comfortable_jerk", "comfortable_cornering"),
    *("time_gap", "lateral_margin"),
)
"""The settings of the driving style."""
SETUP = np.dtype(
    [
        *((name, np.int32) for name in ("controller", "profile", "policy")),  # places in lists
        ("cars", np.int32),  # the ego included
        ("speeds", np.int32),  # permitted ones
        ("track", np.int32),  # poses that the ego is forced along; 0 if it is driven
        ("nearby", np.int32),
        ("conflicts", np.int32),
        ("lines", np.int32),
        ("events", np.int32),
        ("focus", np.int32),  # the car on whose moves plans branch, or EGO
        ("commitment", np.int32),  # frames until the controller's own fallback; 0 if it has none
        ("phase", np.int32),  # frames since drivers last looked for conflicts
        ("lag", np.int32),  # frames that pass before the first action takes hold
        ("acceleration_ticks", np.int32),  # for which the ego has the root's pending acceleration
        ("curvature_ticks", np.int32),  # and its pending curvature
        ("sensing_delay", np.int32),  # substeps by which its controller sees the others late
        ("component", np.int32),  # that every object takes in every world, or ANY_COMPONENT
        ("fine_steps", np.int32),  # simulated frame by frame
        ("watchful", np.bool_),  # the controller needs an observation in every substep
        ("may_change_lane", np.bool_),
        ("follows_trajectory", np.bool_),
        ("waits_for_gap", np.bool_),  # rather than miss its turning
        ("crossings", np.bool_),  # paths may cross nearby
        ("right_of_way", np.bool_),  # and the map says who gives way
        ("mixes", np.bool_),  # each object's future is drawn from a mixture
        ("nominal", np.bool_),  # every draw gives its median, and nothing ends a rollout
        *_floats("set_speed", "top_speed", "speed_step"),
        *_floats(
            "point", "acceleration", "curvature", "stopped_at", "committed"
        ),  # of a cruise control
        *_floats("target_offset"),  # that the last decision made for
        *_floats("left_lean", "right_lean"),  # out of its lane, to pass what it is stuck behind
        *_floats("gap_offset", "reverses", "grip", "pace"),  # of the driver profile
        *_floats("max_acceleration", "max_deceleration", "max_lateral_speed"),
        *_floats("max_jerk", "max_curvature", "max_curvature_rate", "rear_axle"),
        *_floats("turning"),  # see CONTROL
        *_floats("max_speed"),  # by the mission, and by how far the ego can see
        *_floats("age"),  # of the input [s]
        # What a cruise control plans on: see `ego.cruise.limits`.
        *_floats(*STYLE, "harsh_braking", "harsh_jerk", "cornering_share", "usual_braking"),
        *_floats("jerk", "planned_braking", "firm_braking", "cap_braking", "braking_delay"),
        *_floats("following_time", "side_margin", "noise_margin"),
        *_floats("headway", "clearance", "lane_change_cost", "crash_cost"),
        *_floats("position_noise", "speed_noise", "acceleration_noise"),
        *_floats("rare_chance", "radius"),  # of any event; and Wasserstein's [m]
        *_floats("risk_discount"),  # on a plan's costs, a step; 0 to sum them as the paper does
        *_floats("danger"),  # the chance of a collision that the last decision found
        *_floats("slack", "to_go"),  # see `costs.lateness`
    ],
    align=True,
)

# What each world holds.

_BODY = (*POSE_FIELDS, "acceleration", "last_speed", "half_length", "half_width", "on_lane")
_LANE = (
    *("station", "offset", "lane_cos", "lane_sin"),  # where it is on its arc
    # Copies from that arc, so that the table is read only when the arc changes.
    *("arc", "arc_x", "arc_y", "arc_cos", "arc_sin", "curvature", "arc_length"),
    *("lane_width", "priority", "left", "right"),
)

CAR = bundle_dtype(
    *_BODY,
    *_LANE,  # of the arc that it steers for
    *("handover", "limit", "slot", "dead_end", "red_light"),
    *("next", "next_x", "next_y", "next_cos", "next_sin", "next_curvature", "next_length"),
    *("later_curvature", "next_squared_speed"),
    *DRIVER_FIELDS,
    *("gap_offset", "reverses", "max_lateral_speed"),
    "kept_offset",  # where in its lane it steers for
    "off_tracking",  # what a bend adds to that
    "realistic",  # it holds its line in bends and moves at its mean speed, unlike highway-env's
    "component",  # of its mixture
    "coasts",  # it follows no lane
    "swerve",  # its acceleration to the left while it coasts; it fades
    *("spread_along", "spread_across"),  # of the random changes to `disturbance` and `swerve`
    "approach",  # the speed at which it may close in on the ego's path
    "sets_off",  # the time at which a person who stands does so
    "indicator",
    "assertiveness",  # in [0, 1): shifts its thresholds for changing lane and giving way
    "most_clearance",  # see `costs.collision`
    "boldness",  # a factor on the braking that it will impose by a lane change, for less gain
    *("must_yield", "yielding", "wrecked"),
    "yield_gap",  # to where it waits for the ego
    "countdown",  # frames until it weighs a lane change at a junction
    # At a junction, the arc that it is nearest, which need not be the one that it steers for.
    *("near_arc", "near_x", "near_y", "near_cos", "near_sin", "near_curvature"),
    *("near_station", "near_priority"),
    *("listed_x", "listed_y", "listed_range"),  # the circle for which `reachable` was found
    # The car ahead in the lane that it steers for, and in the one that it leaves or wants.
    *("gap", "lead_speed", "lead_acceleration", "side_gap", "side_speed"),
    # The nearest cars ahead that are not simulated: see `prediction.background`.
    *("far_left_gap", "far_left_speed", "far_gap", "far_speed", "far_right_gap", "far_right_speed"),
    "free_acceleration",
    *("intended_side", "intended_substep"),  # +1 or -1: it will change lane left or right then
)
"""A vehicle's true state. `last_speed` is that of a step ago."""

TRACK = bundle_dtype(
    *_BODY,
    *_LANE,  # of the arc that its poses so far put it on
    "vulnerable",
    "distance",  # driven since the root
    "standing",  # for this long [s]
)
"""An object as the ego observes it."""

BRANCH = bundle_dtype(
    "arc", "x", "y", "cos", "sin", "curvature", "length", "arc_length", "later_curvature"
)
"""The start of a lane that follows an object's own; its length is negative if there is none."""

PROJECTION = bundle_dtype(
    "start",  # the point from which it was sought
    *("point", "across"),  # its centre
    *("half_along", "half_across", "speed_along", "speed_across"),
    "wedge",  # of what hardly moves: the sine at which its side closes in on the path, going ahead
    "wedge_length",  # how far past its near end it goes on doing so
    *("rightmost", "leftmost"),  # the band that it covers now or soon
)
"""An object in the coordinates of the ego's reference path."""

LANE_GAPS = bundle_dtype("gap", "speed", "rear_gap", "rear_speed", "rear_length")
"""The nearest objects ahead of the ego and behind it, in one lane."""

CONTROL = bundle_dtype(
    "reward",  # a second
    "manoeuvre_cost",  # in reward, of a lane change that the controller began by itself
    "off_road",
    "safe",  # its fallback is done
    *("slack", "to_go"),
    "leeway",  # the offset past which the ego is off the road
    "indicator",
    "set_speed",  # what the meta-actions have asked for
    "stop",  # where the ego must have halted or changed lane, along its arc
    # The rest is the cruise control's.
    *("point", "first", "last"),  # where it is on which reference path
    *("offset", "cos", "sin"),  # from that path
    *("curvature", "target_offset", "wanted_acceleration"),
    "turning",  # of its body, for each metre; it trails the curvature of its centre's path [1/m]
    "option",  # the meta-action that is in force
    "ceiling",  # on the acceleration, under that option
    "giving_way",
    "committed",  # to its last lane change, for this much longer [s]; negative if to the right
    "stopped_at",  # the point at which it last stood
)
"""The ego's controller."""

MOTION = bundle_dtype("acceleration", "cornering", "jerk")
"""What the ego's passengers feel in one tick of its controller."""

SAMPLED_EVENT = bundle_dtype(
    *("row", "kind", "object", "time"),
    *("strength", "delay", "depth", "braking"),  # in [0, 1)
    "begun",
    "shows",  # for how many substeps what was hidden has been in sight
)
"""The EVENT that a world has drawn."""

BOX = bundle_dtype("west", "east", "south", "north")
POSE = bundle_dtype(*POSE_FIELDS)

SIGHTING = bundle_dtype(*POSE_FIELDS, "acceleration")
"""What the sensors showed of an object in one substep."""

OUTLINE = bundle_dtype(*POSE_FIELDS, "half_length", "half_width")

PRESENCE = np.dtype([("reachable", np.int64), ("occupied", np.int64), ("is_forecast", np.int64)])
"""The slots that a car is near, and is on, in any world: a bit for each. And whether its forecast
is up to date.
"""

CLOCK = np.dtype([(name, np.int32) for name in ("steps", "frames", "samples", "commits")])
"""Since the root. The frames include the ego's lag. If it `commits`, the rollout ends once the
fallback of that number has made the ego safe."""

SAMPLE = np.dtype(
    _floats(
        *("time", *POSE_FIELDS, "acceleration", "curvature", "wanted_acceleration"),
        *("arc", "offset", "target_offset", "point", "set_speed", "indicator", "turning"),
    )
)
"""The ego's state in the nominal world, with the controls that apply from then on."""
