"""The figures of one row."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from risk_eval.bench.campaign import Row
from risk_eval.bench.certificates import Certificates
from risk_eval.bench.jobs import Job
from risk_eval.bench.metrics import Metrics, intervals
from risk_eval.bench.metrics.worlds import REPORTS
from risk_eval.bench.store import Result
from risk_planner import PlannerConfig, Status
from risk_planner.risk import cvar
from risk_planner.world.records import FALLBACK_STEPS
from sim_bridge.episode import Episode
from sim_bridge.scenarios import ERRANDS, HIGHWAY_ENV

Curve = Sequence[Mapping[str, float]]
"""Points of `steps`, `reward` and `cvar`, in order of growing effort."""
RECENT_STEPS = 3
"""A crash this soon after a CERTIFIED step is counted apart [s]."""


class Measured:
    """A row together with its results."""

    def __init__(self, row: Row, results: Mapping[Job, Result]) -> None:
        self.row = row
        self.results = [results[job] for job in row.jobs]
        self.episodes = [Episode.from_dict(result) for result in self.results]
        self.failures = [episode.crashed or episode.off_road for episode in self.episodes]
        self.speeds = [episode.mean_speed for episode in self.episodes]
        self.curves: list[Curve] = [results[job]["convergence"] for job in row.probes]
        """One for each probed scene of a planner, or each training run of a learner."""
        self.curves += [p.training["history"] for p in row.policies if p.training.get("history")]

    @property
    def rewards(self) -> list[float]:
        return [float(np.mean(step_rewards(episode))) for episode in self.episodes]

    @property
    def costs(self) -> list[float]:
        return [float(np.mean(step_costs(episode))) for episode in self.episodes]

    def metrics(self) -> Metrics:
        episodes, config = self.episodes, self.row.jobs[0].setup.config
        metrics: Metrics = {
            "episodes": len(episodes),
            "crashes": sum(episode.crashed for episode in episodes),
            "failures": sum(self.failures),
            "failure_rate": intervals.share(self.failures),
            "arrivals": sum(episode.arrived for episode in episodes),
            "arrival_rate": intervals.share([episode.arrived for episode in episodes]),
            "speed": intervals.mean(self.speeds),
        }
        world = self.row.world
        metrics |= REPORTS[world].metrics(self.results)
        if world is HIGHWAY_ENV:
            metrics |= self._paper_metrics()
        if world.has_vehicle:
            conducts = [episode.conduct for episode in episodes if episode.conduct]
            metrics["blameless_contacts"] = sum(each.blameless_contacts for each in conducts)
        if config:
            metrics |= _decision_metrics(episodes)
        if config and world is not ERRANDS:  # An empty road has nothing to collide with.
            metrics |= certificate_audit(episodes, config)
            if all("certificates" in result for result in self.results):
                metrics["chances"] = chance_audit(self.results)
        return metrics

    def against(self, baseline: Measured) -> Metrics:
        """Return this row less `baseline`, seed by seed."""
        only_this, only_that, p_value = intervals.discordance(self.failures, baseline.failures)
        return {
            "algorithm": baseline.row.algorithm,
            "speed": intervals.mean(np.subtract(self.speeds, baseline.speeds)),
            "reward": intervals.mean(np.subtract(self.rewards, baseline.rewards)),
            "cvar": intervals.tail_difference(self.costs, baseline.costs),
            "cost": intervals.mean(np.subtract(self.costs, baseline.costs)),
            "only_this_failed": only_this,
            "only_that_failed": only_that,
            "p_value": p_value,
        }

    def _paper_metrics(self) -> Metrics:
        return {
            "reward": intervals.mean(self.rewards),
            "cvar": intervals.tail(self.costs),
            "cost": intervals.mean(self.costs),
            "steps_to_95": steps_to_95(self.curves) if self.curves else None,
            "training_runs": len(self.row.policies),
            "trained_on": next((p.training.get("scenario") for p in self.row.policies), None),
        }


def step_rewards(episode: Episode) -> list[float]:
    return episode.rewards + [0.0] * _forfeited(episode)


def step_costs(episode: Episode) -> list[float]:
    return episode.costs + [1.0] * _forfeited(episode)


def _forfeited(episode: Episode) -> int:
    """Count the steps that a failure cut off: free, they would make an early crash look good."""
    failed = episode.crashed or episode.off_road
    return max(episode.full_length - episode.steps, 0) if failed else 0


def curve_values(curves: Sequence[Curve], name: str) -> np.ndarray:
    """Return [curves, points], over the effort that all of the curves reach."""
    length = min(map(len, curves))
    return np.array([[point[name] for point in curve[:length]] for curve in curves])


def steps_to_95(curves: Sequence[Curve]) -> int:
    """Return the least effort at which the mean reward is 95% of its final level.

    That level is the mean over the last tenth of the curve.
    """
    rewards = curve_values(curves, "reward").mean(axis=0)
    final = rewards[-max(len(rewards) // 10, 1) :].mean()
    return int(curves[0][int(np.argmax(rewards >= final - 0.05 * abs(final)))]["steps"])


def _decision_metrics(episodes: Sequence[Episode]) -> Metrics:
    statuses = [status for episode in episodes for status in episode.statuses]
    times = [time for episode in episodes for time in episode.planning_times]
    return {
        "decisions": len(statuses),
        "certified_share": statuses.count(Status.CERTIFIED.name) / len(statuses),
        "fallback_share": statuses.count(Status.FALLBACK.name) / len(statuses),
        "rollouts": float(np.mean([count for episode in episodes for count in episode.rollouts])),
        "planning_time": intervals.mean([np.mean(e.planning_times) for e in episodes]),
        "planning_time_p99": float(np.quantile(times, 0.99)),
    }


def chance_audit(results: Sequence[Result]) -> Metrics:
    """Set the share of CERTIFIED decisions that a collision followed beside their mean bound."""
    drives = [Certificates(**result["certificates"]) for result in results]
    certified, followed = sum(d.certified for d in drives), sum(d.followed for d in drives)
    return {
        "certified": certified,
        "followed": followed,
        "drives": sum(drive.followed > 0 for drive in drives),
        "followed_share": followed / certified if certified else None,
        "mean_chance": sum(drive.chances for drive in drives) / certified if certified else None,
    }


def _loss(wait: float, config: PlannerConfig) -> float:
    """Return the collision loss of a decision that a crash followed after so many steps."""
    if config.certify == "horizon":
        return max(1 - wait / config.horizon, 0.0)
    return float(wait < FALLBACK_STEPS)


def certificate_audit(episodes: Sequence[Episode], config: PlannerConfig) -> Metrics:
    """Set what followed CERTIFIED decisions beside what their collision bounds promised.

    A crash in the coming step is a loss of 1, so a bound b on the CVaR allows it a chance of
    at most b * (1 - alpha).
    """
    bounds: list[float] = []
    losses: list[float] = []
    at_once = soon = 0
    for episode in episodes:
        decisions = episode.decision_steps, episode.statuses, episode.collision_bounds
        certified = {
            step: bound
            for step, status, bound in zip(*decisions, strict=True)
            if status == Status.CERTIFIED.name and bound is not None
        }
        bounds += certified.values()
        waits = [episode.steps - 1 - step if episode.crashed else np.inf for step in certified]
        losses += [_loss(wait, config) for wait in waits]
        at_once += 0 in waits
        soon += any(wait < RECENT_STEPS for wait in waits)
    return {
        "certified_steps": len(bounds),
        "certified_crashes": at_once,
        "certified_crashes_allowed": sum(bounds) * (1 - config.alpha),
        "recently_certified_crashes": soon,
        "mean_bound": float(np.mean(bounds)) if bounds else None,
        "realised_cvar": cvar(losses, config.alpha) if losses else None,
    }
