"""From a decision's absolute targets to the simulator's controls."""

from __future__ import annotations

from typing import Any, Protocol

import gymnasium as gym

from risk_planner import Action
from sim_bridge.highway_env.lanes import lane_map


class Targets(Protocol):
    """A `Decision`, from the library or from its message."""

    @property
    def target_lane(self) -> int: ...

    @property
    def target_speed(self) -> float: ...


def to_env_action(env: gym.Env, decision: Targets) -> int:
    """Return the environment's own number for the meta-action that leads to the targets.

    A decision that is already being followed gives IDLE, so repeating one does no harm.
    """
    world: Any = env.unwrapped
    ego = world.vehicle
    wanted = ego.speed_to_index(decision.target_speed)
    action = Action.IDLE
    if side := _lanes_to_the_right(world, decision.target_lane):
        action = Action.LANE_RIGHT if side > 0 else Action.LANE_LEFT
    elif wanted != ego.speed_index:
        # The simulator steps from the present speed, not from its target.
        present = ego.speed_to_index(ego.speed)
        rising = wanted > present if wanted != present else wanted > ego.speed_index
        action = Action.FASTER if rising else Action.SLOWER
    numbers = world.action_type.actions_indexes
    return int(numbers.get(action.name, numbers["IDLE"]))


def set_targets(env: gym.Env, decision: Targets) -> None:
    """Hand both targets straight to the ego's controller, between any two physics steps."""
    world: Any = env.unwrapped
    ego = world.vehicle
    side = _lanes_to_the_right(world, decision.target_lane)
    for _ in range(abs(side)):
        ego.act("LANE_RIGHT" if side > 0 else "LANE_LEFT")
    ego.speed_index = int(ego.speed_to_index(decision.target_speed))
    ego.target_speed = ego.index_to_speed(ego.speed_index)


def _lanes_to_the_right(world: Any, lane_id: int) -> int:
    """Count lanes from the controller's target to `lane_id`, which may lie just past a join."""
    indices = lane_map(world.road.network).indices
    if not 0 <= lane_id < len(indices) or not world.action_type.lateral:
        return 0
    network = world.road.network
    start, end, number = indices[lane_id]
    held_start, held_end, held_number = world.vehicle.target_lane_index
    if (start, end) == (held_start, held_end):
        return int(number - held_number)
    if start == held_end:
        onward, _ = network.next_lane_given_next_road(
            held_start, held_end, held_number, end, None, world.vehicle.position
        )
        return int(number - onward)
    if end == held_start and len(network.graph[start][end]) == len(network.graph[end][held_end]):
        return int(number - held_number)
    return 0
