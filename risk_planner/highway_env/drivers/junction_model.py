"""What highway-env's drivers add to the root where lanes fork or join near the ego."""

from __future__ import annotations

from collections.abc import Collection

from risk_planner.core.structs import Array
from risk_planner.highway_env.drivers import arrivals, intent_filter
from risk_planner.highway_env.drivers.right_of_way import CONFLICT_PERIOD
from risk_planner.highway_env.drivers.watched_lanes import WatchedLanes
from risk_planner.scene import Ego, Scene
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.rollouts import Rollouts
from risk_planner.world.state import Root

_FINE_STEPS = 5
"""The steps of a rollout that go frame by frame. By then chance has blurred everything."""


class Junctions:
    """The `JunctionModel` of one road."""

    def __init__(self, lane_table: LaneTable) -> None:
        self._lane_table, self._watched_lanes = lane_table, WatchedLanes(lane_table)

    def stage_lanes(self, root: Root, ego: Ego) -> None:
        root.setup["nearby"] = self._watched_lanes.stage(root, ego.x, ego.y)
        root.setup["fine_steps"] = _FINE_STEPS

    def stage_unseen(self, initial_states: Array, scene: Scene, is_first: bool) -> int:
        count = arrivals.stage_arriving(initial_states, self._lane_table, scene.ego)
        if is_first:
            count += arrivals.stage_missed(initial_states[count:], self._lane_table, scene)
        return count

    def infer_intent(
        self,
        rollouts: Rollouts,
        scene: Scene,
        before: intent_filter.Snapshot | None,
        unreported: Collection[int],
        noise: float,
        thoroughness: float,
    ) -> intent_filter.Snapshot | None:
        if not rollouts.root.setup["nearby"][0]:
            return None
        now = intent_filter.Snapshot.of(rollouts, scene, CONFLICT_PERIOD)
        return intent_filter.refine(rollouts, before, now, unreported, noise, thoroughness)
