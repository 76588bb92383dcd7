"""What highway-env's state adds to an episode's record."""

from __future__ import annotations

from typing import Any

import gymnasium as gym

from sim_bridge.episode import Episode, score

MAX_STEPS = 120
"""The time limit of a scenario that has none of its own [s]."""
_MERGE_STEPS = 17
"""Without a time limit, a crash is charged up to this: the merge at its lowest speed [s]."""


def note_step(episode: Episode, env: gym.Env) -> bool:
    """Record the state that a step has led to, and return whether the episode is over."""
    world: Any = env.unwrapped
    ego = world.vehicle
    reward, cost = reward_and_cost(env)
    episode.speeds.append(float(ego.speed))
    episode.rewards.append(reward)
    episode.costs.append(cost)
    episode.full_length = int(world.config.get("duration", _MERGE_STEPS))
    episode.crashed |= bool(ego.crashed)
    episode.off_road |= not ego.on_road
    terminated = bool(world._is_terminated())
    episode.arrived = terminated and not (episode.crashed or episode.off_road)
    return terminated or bool(world._is_truncated()) or episode.steps >= MAX_STEPS


def reward_and_cost(env: gym.Env) -> tuple[float, float]:
    """Score the present state, with speed as a share of the top target speed. A crash costs 1."""
    world: Any = env.unwrapped
    ego = world.vehicle
    if ego.crashed or not ego.on_road:
        return 0.0, 1.0
    along, offset = ego.lane.local_coordinates(ego.position)
    pace = ego.speed / max(world.action_type.target_speeds)
    return score(pace, offset, ego.WIDTH, ego.lane.width_at(along))
