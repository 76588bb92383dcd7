"""What each of the planner's shortcuts is worth, on scenes of the scenarios of `speed`.

Each is timed with and without, in turn on the same scene, so a change in the load meets both alike.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext

import numpy as np
from tabulate import tabulate

from risk_eval.speed.scenarios import SCENARIOS
from risk_eval.speed.stock_highway import FIRST_SEED
from risk_eval.speed.throughput import measure_throughput
from risk_planner import Action, Planner, PlannerConfig, Scene
from risk_planner.core.model import COMMITS, DEFAULT_POLICY
from risk_planner.core.processor import target_processor
from risk_planner.estimation.estimator import Estimator, Memory
from risk_planner.estimation.model_error import USUAL_RADIUS
from risk_planner.planning.formulation import formulate
from risk_planner.rollout.simulator import RolloutSimulator
from sim_bridge import open_simulator
from sim_bridge.episode import Episode

_BATCHES = 8
"""The batches of rollouts that are timed at each scene."""
_ALL_CARS = 64
"""A `max_vehicles` that leaves no car out."""
_ROWS = {
    "settled": "Ending a commitment once it is safe",
    "cars": "Simulating only the objects that matter",
    "coarse": "Coarse frames far ahead",
    "common": "Common random numbers",
}


def scenes_of(scenario: str, seed: int) -> Iterator[Scene]:
    planner = Planner(PlannerConfig(algorithm="rollout-policy"))
    with closing(open_simulator(scenario)) as world:
        world.reset(Episode(scenario, "rollout-policy", seed))
        while True:
            yield (scene := world.sense())
            if world.step(planner.plan(scene)):
                return


def roll_out(
    simulator: RolloutSimulator, horizon: int, first: int, ends: bool = True
) -> tuple[float, np.ndarray]:
    """Return the time that some batches take, and each world's reward."""
    started, rewards = time.perf_counter(), []
    for batch in range(_BATCHES):
        simulator.reset(batch)
        total = np.zeros(len(simulator.batch.reward))
        for step in range(horizon):
            reward, _, ended = simulator.step(DEFAULT_POLICY if step else first)
            total += reward
            if ends and ended.all():
                break
        rewards.append(total)
    return time.perf_counter() - started, np.concatenate(rewards)


def measure(few: RolloutSimulator, everyone: RolloutSimulator, horizon: int) -> dict[str, float]:
    """Return each shortcut's cost at one root, and under "no NAME" the cost without it."""
    costs = {}
    costs["cars"], rewards = roll_out(few, horizon, Action.IDLE)
    costs["no cars"], costs["coarse"] = roll_out(everyone, horizon, Action.IDLE)[0], costs["cars"]
    with few.set_up(fine_steps=horizon if few.root.setup["fine_steps"][0] else 0):
        costs["no coarse"] = roll_out(few, horizon, Action.IDLE)[0]
    # The rollouts that it takes to tell two actions apart go by the variance of their difference.
    others = roll_out(few, horizon, Action.SLOWER)[1]
    costs["common"], costs["no common"] = np.var(rewards - others), rewards.var() + others.var()
    few.batch.sampling[COMMITS] = 1
    for name, ends in (("settled", True), ("no settled", False)):
        costs[name] = roll_out(few, horizon, Action.IDLE, ends=ends)[0]
    few.batch.sampling[COMMITS] = 0
    return costs


def column(scenario: str, episodes: int) -> list[str]:
    config, totals, readings = PlannerConfig(), defaultdict[str, float](float), []
    estimators = Estimator(config), Estimator(config.updated({"max_vehicles": _ALL_CARS}))
    for seed in range(FIRST_SEED, FIRST_SEED + episodes):
        memories, due = [Memory(), Memory()], 1.0
        for scene in scenes_of(scenario, seed):
            for place, estimator in enumerate(estimators):
                estimator.prepare(scene.road)
                started = time.perf_counter()
                memories[place] = estimator.load(scene, memories[place])
                readings += [time.perf_counter() - started] * (place == 0)
                tuning = estimator.controller.tuning
                options = formulate(
                    estimator.simulator.root, scene, 0.1, config, tuning, USUAL_RADIUS, 0
                )
            if scene.time >= due:
                few, everyone = (estimator.simulator for estimator in estimators)
                for name, cost in measure(few, everyone, options.horizon).items():
                    totals[name] += cost
                due += 1.0
    ratios = [f"{totals[f'no {name}'] / totals[name]:.1f}" for name in _ROWS]
    return [*ratios, f"{np.mean(readings) / config.time_budget:.0%}"]


@contextmanager
def cores_awake() -> Iterator[None]:
    """Keep each core from sleeping, as a spinning thread would, with a loop that yields to all."""
    with ExitStack() as stack:
        for core in os.sched_getaffinity(0):
            loop = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(loop.kill)
            os.sched_setaffinity(loop.pid, {core})
            os.sched_setscheduler(loop.pid, os.SCHED_IDLE, os.sched_param(0))
        yield


def gains_of_a_thread(rounds: int) -> tuple[float, float]:
    """Return two threads' rate over one's, with cores that sleep and with cores that do not."""
    gains = []
    for cores in (nullcontext, cores_awake) * rounds:
        with cores():
            rates = measure_throughput(PlannerConfig(), 1, 2).simulated_steps_per_second
        gains.append(rates[2] / rates[1])
    return float(np.mean(gains[::2])), float(np.mean(gains[1::2]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=3, help="of each scenario")
    episodes = parser.parse_args().episodes
    columns = [column(scenario, episodes) for scenario in SCENARIOS]
    print(f"compiled for {target_processor()}\n")
    rows = zip([*_ROWS.values(), "Reading the scene, of 50 ms"], *columns, strict=True)
    print(tabulate(rows, ["Times as fast as without", *SCENARIOS], "github", disable_numparse=True))
    asleep, awake = gains_of_a_thread(episodes)
    print(f"\nTwo threads over one: {asleep:.2f}; with cores that never sleep: {awake:.2f}")


if __name__ == "__main__":
    main()
