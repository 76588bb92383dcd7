import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk_eval.bench import report
from risk_eval.bench.campaign import Campaign
from risk_eval.bench.metrics import intervals
from risk_eval.bench.metrics.rows import Measured, certificate_audit, step_costs, steps_to_95
from risk_eval.bench.metrics.tables import tables
from risk_eval.bench.plots.figures import running_means
from risk_planner import PlannerConfig
from sim_bridge.episode import Episode


def episode(steps=10, crashed=False, speed=20.0, **fields):
    rewards, costs = [0.5] * steps, [0.0] * steps
    if crashed:
        rewards[-1], costs[-1] = 0.0, 1.0
    series = {"speeds": [speed] * steps, "rewards": rewards, "costs": costs}
    return Episode("highway", "", 0, crashed, full_length=10, **series, **fields)


def campaign_of(**episodes):
    seeds = range(len(next(iter(episodes.values()))))
    rows = Campaign(["highway"], list(episodes), seeds).rows()
    return rows, {job: episodes[r.algorithm][job.seed].as_dict() for r in rows for job in r.jobs}


def test_no_crash_in_a_hundred_still_allows_three_and_a_half_percent():
    assert intervals.share([False] * 100) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 100)))


def test_the_interval_of_a_mean_covers_the_truth_95_times_in_100():
    samples = np.random.default_rng(0).normal(size=(1000, 5))
    covered = [found.low < 0 < found.high for found in map(intervals.mean, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_one_episode_has_no_interval():
    assert intervals.mean([0.3]) == intervals.tail([0.3]) == (0.3, None, None)


def test_pairing_by_seed_cancels_what_the_seeds_share():
    costs = np.random.default_rng(0).random(30)
    assert intervals.tail_difference(costs + 0.1, costs) == pytest.approx((0.1, 0.1, 0.1))


def test_a_crash_is_charged_for_every_step_that_it_cut_off_and_an_arrival_for_none():
    rows, results = campaign_of(idle=[episode(3, crashed=True), episode(4, arrived=True)])
    measured = Measured(rows[0], results)
    assert measured.costs == pytest.approx([0.8, 0.0])
    assert measured.rewards == pytest.approx([0.1, 0.5])
    assert measured.metrics()["cvar"].value == pytest.approx(0.8)


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=1, max_size=5))
def test_the_curves_end_on_the_tables_figures(endings):
    rows, results = campaign_of(idle=[episode(*ending) for ending in endings])
    measured = Measured(rows[0], results)
    assert running_means(measured, step_costs)[:, -1] == pytest.approx(measured.costs)


def test_steps_to_95_is_where_the_mean_curve_first_gets_there():
    def curve(*rewards):
        return [{"steps": 10 * (n + 1), "reward": reward} for n, reward in enumerate(rewards)]

    assert steps_to_95([curve(0.1, 0.7, 0.77, 0.8)]) == 30
    assert steps_to_95([curve(0.1, 0.8, 0.8), curve(0.1, 0.1, 0.8, 0.9)]) == 30
    assert steps_to_95([curve(0.8, 0.8)]) == 10


def test_crashes_after_certified_decisions_stand_beside_what_the_bounds_allowed():
    def decided(statuses, crashed):
        count = len(statuses)
        decisions = {"decision_steps": list(range(count)), "collision_bounds": [0.1] * count}
        return episode(count, crashed, statuses=statuses, **decisions)

    yes, no = "CERTIFIED", "UNCERTIFIED"
    episodes = [
        decided([yes, yes], crashed=True),
        decided([yes, no, no], crashed=True),
        decided([yes, no, no, no], crashed=True),
        decided([yes] * 16, crashed=False),
    ]
    assert certificate_audit(episodes, PlannerConfig(alpha=0.8))["realised_cvar"] == pytest.approx(
        1
    )
    paper = PlannerConfig(alpha=0.9, horizon=20, certify="horizon")
    assert certificate_audit(episodes, paper) == pytest.approx(
        {
            "certified_steps": 20,
            "certified_crashes": 1,
            "certified_crashes_allowed": 0.2,
            "recently_certified_crashes": 2,
            "mean_bound": 0.1,
            "realised_cvar": (1 + 0.95) / 2,
        }
    )


def test_later_algorithms_are_set_against_the_first():
    rows, results = campaign_of(idm=[episode()] * 6, idle=[episode(5, True, speed=25.0)] * 6)
    text = tables(report.summarise(rows, results))
    assert "6/6 [54.1%, 100.0%]" in text
    assert "+5.0 ± 0.0" in text
    assert "6 : 0 (p = 0.031)" in text


def test_the_papers_figures_stand_beside_ours_and_a_name_stays_text():
    [summary] = report.summarise(*campaign_of(idle=[episode()]))
    assert "0.836 / 0.236 / 0.148 / 23" in tables([{**summary, "algorithm": "w-mcts"}], True)
    assert r"| a\|\<b\> \_c_d " in tables([{**summary, "scenario": "a|<b>\n_c_d"}])
