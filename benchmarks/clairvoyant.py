"""How often could any driver arrive at the intersection in time?

It searches copies of the simulator, so it knows every route, every driver and every car to come.
The planner may know none of that. This is a yardstick for its arrivals, and no part of it.
"""

from __future__ import annotations

import argparse
import copy
from collections.abc import Iterator
from typing import Any

from sim_bridge import make_env

_EXIT = 25.0
"""The ego has arrived this far along its last lane [m]."""
_GRAIN = 1.0
"""Of two drives that are this near each other, at one time and speed, only one is pursued [m]."""
_CUT_CORNER = 2.0
"""The ego's path may be this much shorter than its lanes [m]."""


def distance_left(world: Any) -> float:
    ego = world.vehicle
    lanes = [world.road.network.get_lane((*step[:2], 0)) for step in ego.route]
    if ego.route[0][:2] != ego.target_lane_index[:2]:
        lanes.insert(0, world.road.network.get_lane(ego.target_lane_index))
    driven = lanes[0].local_coordinates(ego.position)[0]
    return float(sum(lane.length for lane in lanes[:-1]) + _EXIT - driven)


def successors(world: Any) -> Iterator[Any]:
    """Yield the world a second later, for each target speed within reach; the fastest first."""
    tried = set()
    for name in ("FASTER", "IDLE", "SLOWER"):
        network = world.road.network
        shared = [network, *network.lanes_list()]
        later = copy.deepcopy(world, {id(part): part for part in shared})
        later.vehicle.act(name)
        if later.vehicle.speed_index not in tried:
            tried.add(later.vehicle.speed_index)
            later.step(later.action_type.actions_indexes["IDLE"])
            yield later


def can_arrive(world: Any, visited: set[tuple[int, ...]]) -> bool:
    ego, seconds = world.vehicle, world.config["duration"] - world.time
    if ego.crashed:
        return False
    if world.has_arrived(ego):
        return True
    left, top = distance_left(world), max(ego.target_speeds)
    if seconds <= 0 or left - _CUT_CORNER > seconds * top - ego.TAU_ACC * (top - ego.speed):
        return False
    state = round(seconds), round(left / _GRAIN), round(ego.speed / _GRAIN)
    if state in visited:
        return False
    visited.add(state)
    return any(can_arrive(later, visited) for later in successors(world))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=12000)
    parser.add_argument("--episodes", type=int, default=100)
    args = parser.parse_args()
    arrivals = 0
    with make_env("intersection") as env:
        for seed in range(args.first_seed, args.first_seed + args.episodes):
            env.reset(seed=seed)
            visited: set[tuple[int, ...]] = set()
            arrives = can_arrive(env.unwrapped, visited)
            arrivals += arrives
            verdict = "arrives" if arrives else "no way found"
            print(f"seed {seed}: {verdict}, after {len(visited)} states", flush=True)
    print(f"{arrivals} of {args.episodes} arrive")


if __name__ == "__main__":
    main()
