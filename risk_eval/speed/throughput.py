"""The model's simulation rate beside highway-env's, measured in one run."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from risk_eval.speed.stock_highway import FIRST_SEED, StockHighway
from risk_planner import Decision, Planner, PlannerConfig
from sim_bridge.episode import Episode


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
    highway = StockHighway()
    decisions: dict[int, list[Decision]] = {count: [] for count in planners}
    for seed in range(FIRST_SEED, FIRST_SEED + episodes):
        highway.reset(Episode("highway-fast", config.algorithm, seed))
        over = False
        while not over:
            scene = highway.sense()
            for count, planner in planners.items():
                decisions[count].append(planner.plan(scene))
            over = highway.step(decisions[1][-1])
    return Throughput(
        env_steps_per_second=highway.steps_per_second,
        simulated_steps_per_second={
            count: sum(d.simulated_steps for d in made) / sum(d.planning_time for d in made)
            for count, made in decisions.items()
        },
        planning_time_p99=float(np.percentile([d.planning_time for d in decisions[1]], 99)),
        rollouts=float(np.mean([d.rollouts for d in decisions[1]])),
        decisions=len(decisions[1]),
    )
