"""Which of the tracked objects are simulated, and which are only watched.

Every object that can reach the ego during its commitment, or that could hide one which can, is
simulated as far as there is room. So are the least remote of the rest, which it has to plan for
further ahead. One that cannot reach it within a whole plan plays no part in a decision.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.config import MAX_SIMULATED, PlannerConfig
from risk_planner.core.structs import Matrix, Vector
from risk_planner.ego.controller import Tuning
from risk_planner.estimation.reach import Freedom, are_on_road, find_reach
from risk_planner.estimation.remoteness import remoteness
from risk_planner.prediction.occlusion import find_occluders
from risk_planner.prediction.profile import DriverProfile
from risk_planner.rollout.simulator import WATCHED
from risk_planner.scene import Kind, Scene
from risk_planner.world.braking import most_planned_braking
from risk_planner.world.columns import KIND
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import STEP
from risk_planner.world.state import Root

_NEXT_IN_THE_WAY = 2
"""So many objects that the ego is on course to meet later are simulated, however remote."""


class Selection(NamedTuple):
    """Rows of a tracker's table."""

    simulated: NDArray[np.int64]
    """The least remote first."""
    watched: NDArray[np.int64]
    unchecked: NDArray[np.int64]
    """These can reach the ego, but there is no room to simulate them."""


class Selector:
    """For one scene, whose ego is staged in the root and on an arc."""

    def __init__(
        self,
        root: Root,
        lane_table: LaneTable,
        scene: Scene,
        arc: int,
        config: PlannerConfig,
        tuning: Tuning,
    ) -> None:
        self._root, self._lanes, self._ego, self._arc = root, lane_table, scene.ego, arc
        self._nearest, self._top_speed = config.max_vehicles, float(root.setup[0]["top_speed"])
        self._freedom = _freedom(root, lane_table, scene, config, tuning)
        commits = config.certify == "commitment"
        self._plan_time = STEP * (tuning.horizon if commits else config.horizon)
        self.certified_time = tuning.commitment_time if commits else self._plan_time
        """How far ahead the certificate looks [s]."""
        # With weak brakes, the ego has to heed what is further ahead than a plan goes.
        stopping_time = self._freedom.speed / most_planned_braking(scene.mission)
        self._plan_time = max(self._plan_time, stopping_time)

    def select(self, objects: Matrix, only_relevant: bool, profile: DriverProfile) -> Selection:
        """Choose among a tracker's table."""
        can_reach, meets_at, matters = self._assess(objects)
        if profile.events and self._root.setup[0]["watchful"]:
            can_reach |= find_occluders(self._root, objects, self._ego)
            matters |= can_reach
        rows = np.flatnonzero(matters | (not only_relevant))
        scores = remoteness(
            self._lanes, self._ego, self._arc, self._top_speed, objects[rows], profile.pulls_out
        )
        rows = rows[np.argsort(scores, kind="stable")]
        on_course = rows[meets_at[rows] < math.inf]
        on_course = on_course[np.argsort(meets_at[on_course], kind="stable")]
        ahead = on_course[meets_at[on_course] > 0]
        # Where room is short, what is on course to meet the ego comes before what only could.
        by_urgency = (
            ahead[can_reach[ahead]],
            on_course[can_reach[on_course]],
            ahead[~can_reach[ahead]][:_NEXT_IN_THE_WAY],
            rows[can_reach[rows]],
            rows[: self._nearest],
        )
        wanted = list(dict.fromkeys(np.concatenate(by_urgency).tolist()))
        chosen = np.isin(rows, wanted[:MAX_SIMULATED])
        return Selection(rows[chosen], rows[~chosen][:WATCHED], rows[can_reach[rows] & ~chosen])

    def _assess(self, objects: Matrix) -> tuple[NDArray[np.bool_], Vector, NDArray[np.bool_]]:
        """Return whether each can reach the commitment, when its course meets the ego's, and
        whether it matters to a plan."""
        find = functools.partial(find_reach, self._lanes, self._arc)
        unbound = self._freedom._replace(lane_changes=math.inf)
        # Looking objects up on the map is dear, so at first all are taken to be on the road.
        on_road = np.ones(len(objects), np.bool_)
        matters, meets_at = find(unbound, self._plan_time, objects, on_road)
        can_reach, rows = matters.copy(), np.flatnonzero(matters)
        near, on_road = objects[rows], are_on_road(self._lanes, objects[rows])
        can_reach[rows] = find(self._freedom, self.certified_time, near, on_road).can_reach
        # Within a whole plan, a vehicle could be anywhere. One off the road counts by its course.
        off_road = rows[(near[:, KIND] == Kind.VEHICLE) & ~on_road]
        matters[off_road] = can_reach[off_road] | (meets_at[off_road] < math.inf)
        return can_reach, meets_at, matters


def _freedom(
    root: Root, lane_table: LaneTable, scene: Scene, config: PlannerConfig, tuning: Tuning
) -> Freedom:
    ego, mission, setup = scene.ego, scene.mission, root.setup[0]
    speeds = root.speeds[: setup["speeds"]].tolist()
    speeds = speeds or [0.0, min(lane_table.highest_limit, setup["max_speed"])]
    values = (
        *(ego.x, ego.y, max(ego.speed, 0.0), 0.5 * ego.length, 0.5 * ego.width, config.clearance),
        *(mission.max_acceleration, mission.max_deceleration, speeds[0], speeds[-1]),
        *(mission.max_lateral_speed, tuning.lane_changes * mission.may_change_lane),
        *(mission.rear_axle, mission.max_curvature),
    )
    return Freedom._make(map(float, values))
