"""Each learner on a problem small enough to solve exactly."""

import numpy as np
import pytest
from scipy.optimize import linprog

pytest.importorskip("sb3_contrib", reason="needs the train extra")

from risk_eval.training import TrainingConfig
from risk_eval.training.highway_env.baselines.learner import Learner
from risk_eval.training.worlds import Outcome, Worlds
from risk_planner.highway_env.learned_policy import Policy

ALPHA, TAU = 0.9, 0.2
# Five roads. The best reward breaks both constraints; the next has a loss that is certain but
# small, which a limit on the CVaR allows and one on the mean does not.
REWARD = np.array([0.1, 0.3, 0.6, 0.8, 1.0])
LOSS = np.array([0.0, 0.0, 1.0, 0.18, 1.0])
CHANCE = np.array([0.0, 0.0, 0.015, 1.0, 0.4])
SIGNS = np.eye(2, dtype=np.float32)


class Fork(Worlds):
    """A choice of road. One of two signs says whether the roads lie in reverse order."""

    def __init__(self):
        super().__init__(count=1024, features=2, length=1)

    def restart(self, which):
        self.sign = self.rng.integers(2, size=self.num_envs)

    def views(self):
        return SIGNS[self.sign]

    def advance(self, actions):
        road = np.where(self.sign, 4 - actions, actions)
        costs = LOSS[road] * (self.rng.random(self.num_envs) < CHANCE[road])
        return Outcome(REWARD[road], costs, np.ones(self.num_envs, bool))


def excess(level):
    """Each road's share of the constraint's left side, for one level."""
    return level + CHANCE * np.maximum(LOSS - level, 0) / (1 - ALPHA)


def levels(algorithm):
    return np.unique(LOSS) if algorithm == "cppo" else [0.0]


def optimum(algorithm):
    programmes = [
        linprog(-REWARD, [excess(level)], [TAU], [np.ones(5)], [1]) for level in levels(algorithm)
    ]
    return max(-programme.fun for programme in programmes if programme.success)


def trained(algorithm, rounds, seed=0, stop=None, start=None):
    config = TrainingConfig(algorithm=algorithm, steps=rounds * 1024, seed=seed, tau=TAU)
    learner = Learner(config, Fork())
    if start:
        learner.resume(Policy.from_bytes(start.to_bytes()))
    while len(learner.history) < (stop or rounds):
        learner.learn_round()
    return learner.policy()


def exact_reward_and_risk(policy):
    ahead, reverse = (policy.probabilities(sign, np.ones(5, bool)) for sign in SIGNS)
    roads = (ahead + reverse[::-1]) / 2
    return roads @ REWARD, min(roads @ excess(level) for level in levels(policy.algorithm))


@pytest.mark.parametrize(("algorithm", "best"), [("trpo-lagrange", 0.606), ("cppo", 0.801)])
def test_it_reaches_the_constrained_optimum_and_meets_its_constraint(algorithm, best):
    assert optimum(algorithm) == pytest.approx(best, abs=1e-3)
    reward, risk = exact_reward_and_risk(trained(algorithm, rounds=80))
    assert reward >= 0.95 * best
    assert risk <= 1.1 * TAU  # Half the standard error of the estimate that one round gives.


@pytest.mark.parametrize("algorithm", ["trpo-lagrange", "cppo"])
def test_a_resumed_run_ends_exactly_as_an_unbroken_one(algorithm):
    resumed = trained(algorithm, rounds=4, start=trained(algorithm, rounds=4, stop=2))
    assert resumed.to_bytes() == trained(algorithm, rounds=4).to_bytes()
    assert resumed.training["history"] != trained(algorithm, 4, seed=1).training["history"]
