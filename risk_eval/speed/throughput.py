"""The model's simulation rate beside highway-env's, measured in one run."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

import sim_bridge
from risk_planner import Decision, Planner, PlannerConfig

FIRST_SEED = 10_000


@dataclass(frozen=True)
class Throughput:
    env_steps_per_second: float
    simulated_steps_per_second: dict[int, float]
    """By number of threads. The time is that of whole decisions, with the belief and the tree."""
    planning_time_p99: float
    """On one thread [s]."""
    rollouts: float
    """Of a mean decision on one thread."""
    decisions: int


def measure_throughput(config: PlannerConfig, episodes: int, threads: int) -> Throughput:
    """Drive highway-fast. Every scene is planned on by one thread and then by `threads`."""
    planners = {count: Planner(replace(config, threads=count)) for count in sorted({1, threads})}
    env = sim_bridge.make_env("highway-fast")
    decisions: dict[int, list[Decision]] = {count: [] for count in planners}
    env_seconds = 0.0
    for seed in range(FIRST_SEED, FIRST_SEED + episodes):
        env.reset(seed=seed)
        over = False
        while not over:
            scene = sim_bridge.observe(env)
            for count, planner in planners.items():
                decisions[count].append(planner.plan(scene))
            action = sim_bridge.to_env_action(env, decisions[1][-1])
            started = time.perf_counter()
            over = any(env.step(action)[2:4])
            env_seconds += time.perf_counter() - started
    return Throughput(
        env_steps_per_second=len(decisions[1]) / env_seconds,
        simulated_steps_per_second={
            count: sum(d.simulated_steps for d in made) / sum(d.planning_time for d in made)
            for count, made in decisions.items()
        },
        planning_time_p99=float(np.percentile([d.planning_time for d in decisions[1]], 99)),
        rollouts=float(np.mean([d.rollouts for d in decisions[1]])),
        decisions=len(decisions[1]),
    )
