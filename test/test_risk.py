import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from risk_eval.cli import main
from risk_planner import risk
from risk_planner.risk import cvar, cvar_upper_bound, paper_sample_size, sample_size

alphas = st.floats(0.01, 0.99)
unit_losses = st.lists(st.sampled_from([0.0, 0.25, 1.0]) | st.floats(0, 1), min_size=1, max_size=40)


def rockafellar_uryasev(losses, alpha):
    """Minimise v + sum(u) / ((1 - alpha) n) over v and u >= max(losses - v, 0), with no sorting."""
    count = len(losses)
    return optimize.linprog(
        [1.0, *np.full(count, 1 / ((1 - alpha) * count))],
        A_ub=-np.column_stack([np.ones(count), np.eye(count)]),
        b_ub=-np.array(losses, float),
        bounds=[(None, None), *[(0, None)] * count],
    ).fun


@pytest.mark.parametrize(
    ("losses", "alpha", "expected"),
    [
        pytest.param([0.7], 0.9, 0.7, id="one sample"),
        pytest.param([3, 3, 3, 3], 0.6, 3.0, id="all tied"),
        pytest.param([0] * 95 + [1] * 5, 0.9, 0.5, id="an atom across the quantile"),
        pytest.param([0] * 90 + [1] * 10, 0.9, 1.0, id="an atom that ends at the quantile"),
        pytest.param([2, 4, 1, 3], 0.6, (4 + 0.6 * 3) / 1.6, id="a split sample"),
        pytest.param([1, 5, 2], 0.9, 5.0, id="a tail of less than one sample"),
        pytest.param([-4, -3, -2, -1], 0.5, -1.5, id="gains"),
    ],
)
def test_cvar_of_known_samples(losses, alpha, expected):
    assert cvar(losses, alpha) == pytest.approx(expected)
    assert rockafellar_uryasev(losses, alpha) == pytest.approx(expected)


@given(unit_losses, alphas)
def test_cvar_agrees_with_the_minimisation(losses, alpha):
    assert cvar(losses, alpha) == pytest.approx(rockafellar_uryasev(losses, alpha), abs=1e-5)


@given(unit_losses, alphas, alphas)
def test_cvar_rises_with_alpha_from_the_mean_to_the_worst(losses, first, second):
    low, high = (cvar(losses, alpha) for alpha in sorted([first, second]))
    assert np.mean(losses) - 1e-12 <= low <= high + 1e-12 <= max(losses) + 1e-12


@given(unit_losses, st.integers(1, 100), alphas)
def test_the_bound_is_above_the_estimate_and_tightens_with_evidence(losses, copies, alpha):
    few, many = (cvar_upper_bound(losses * count, alpha) for count in (copies, 4 * copies))
    assert cvar(losses, alpha) - 1e-9 <= many <= few + 1e-9 <= 1 + 1e-9
    assert cvar_upper_bound(losses * copies, alpha, delta=0.001) >= few


QUANTILES = {
    "rare event": lambda u: 1.0 * (u > 0.998),
    "event in half the tail": lambda u: 1.0 * (u > 0.95),
    "two points": lambda u: np.where(u > 0.93, 0.777, 0.123),
    "uniform": lambda u: 0.8 * u,
    "heavy tail": lambda u: np.minimum(0.01 * (1 - u) ** (-1 / 1.1), 1.0),
}


@pytest.mark.parametrize("kind", QUANTILES)
@pytest.mark.parametrize(("count", "delta"), [(100, 0.05), (2000, 0.05), (2000, 0.3)])
def test_the_bound_misses_the_truth_at_most_delta_of_the_time(kind, count, delta):
    quantile = QUANTILES[kind]
    truth = quantile(0.9 + 0.1 * (np.arange(100_000) + 0.5) / 100_000).mean()
    samples = quantile(np.random.default_rng(0).random((400, count)))
    bounds = np.array([cvar_upper_bound(sample, 0.9, delta) for sample in samples])
    assert np.mean(bounds < truth) <= delta
    assert np.mean([cvar(sample, 0.9) < truth for sample in samples]) > delta  # A bound is needed.
    if count == 2000:
        assert np.median(bounds) < truth + 0.25


@pytest.mark.parametrize("count", [50, 300, 1000])
def test_the_exact_chance_of_a_miss_is_within_delta_at_every_crash_rate(count):
    crashes = np.arange(count // 10 + 1)
    bounds = np.array([cvar_upper_bound(np.arange(count) < k, 0.9, 0.05) for k in crashes])
    assert bounds[-1] == 1.0  # So more crashes cannot miss.
    for rate in np.geomspace(1e-4, 0.1, 200):
        assert stats.binom.pmf(crashes[bounds < rate / 0.1], count, rate).sum() <= 0.05


@pytest.mark.parametrize("crashes", [0, 1, 5, 40])
def test_the_bound_is_where_the_mixture_of_stakes_wins(crashes):
    stakes, shares, count = np.array(risk._STAKES), np.array(risk._STAKE_SHARES), 2000

    def log_wealth(mean):
        return special.logsumexp(
            crashes * np.log1p(-stakes) - count * np.log1p(-stakes * mean), b=shares
        )

    goal = -math.log(0.05 * risk._LEVEL_ZERO_SHARE)
    root = optimize.brentq(lambda mean: log_wealth(mean) - goal, 0.0, 0.5)
    bound = cvar_upper_bound(np.arange(count) < crashes, 0.9, 0.05)
    assert shares.sum() == pytest.approx(1.0)
    assert root - 1e-9 <= bound * 0.1 <= 1.001 * root


def test_two_thousand_samples_without_a_loss_give_a_small_bound():
    least_valid = (1 - 0.05 ** (1 / 2000)) / 0.1
    assert least_valid <= cvar_upper_bound(np.zeros(2000), 0.9, 0.05) <= 0.03


@pytest.mark.parametrize("measure", [cvar, cvar_upper_bound])
@pytest.mark.parametrize(
    ("losses", "alpha", "cause"),
    [
        ([], 0.9, "empty"),
        ([0.1, math.nan], 0.9, "NaN"),
        ([0.1, math.inf], 0.9, "infinite"),
        ([[0.1], [0.2]], 0.9, "one-dimensional"),
        *[([0.1], alpha, "alpha") for alpha in (0, 1, -0.1, 90, math.nan)],
    ],
)
def test_bad_input_is_refused_with_its_cause(measure, losses, alpha, cause):
    with pytest.raises(ValueError, match=cause):
        measure(losses, alpha)


@pytest.mark.parametrize(
    ("losses", "delta", "cause"),
    [([1.5], 0.05, r"\[0, 1\]"), ([-0.1], 0.05, r"\[0, 1\]"), ([0], 0, "delta"), ([0], 1, "delta")],
)
def test_the_bound_refuses_what_would_void_it(losses, delta, cause):
    with pytest.raises(ValueError, match=cause):
        cvar_upper_bound(losses, delta=delta)


def test_the_papers_sample_size_is_its_formula():
    assert paper_sample_size(0.9, 0.05, 0.05) == 590_221
    assert paper_sample_size(0.5, 0.1, 0.2, channels=3) == math.ceil(400 * math.log(60))


@given(st.floats(0.5, 0.95), st.floats(0.001, 0.3), st.floats(0.02, 0.5), st.integers(1, 3))
def test_sample_size_is_the_least_that_suffices(alpha, delta, epsilon, channels):
    count = sample_size(alpha, delta, epsilon, channels)
    enough, short = (
        cvar_upper_bound(np.zeros(size), alpha, delta / channels) for size in (count, count - 1)
    )
    assert enough <= epsilon < short


def test_sample_size_suffices_with_losses_too():
    count = sample_size(loss_rate=0.01)
    bound = cvar_upper_bound(np.arange(count) < round(0.01 * count))
    assert bound == pytest.approx(0.1 + 0.05, abs=0.002)


def test_the_samples_command_gives_both_sizes(tmp_path, capsys):
    file = tmp_path / "samples.json"
    assert main(["samples", "--epsilon", "0.1", "--loss-rate", "0", "--json", str(file)]) == 0
    answer = json.loads(file.read_text())
    assert answer["paper"] == paper_sample_size(epsilon=0.1)
    assert answer["bound"] == [{"loss_rate": 0, "rollouts": sample_size(epsilon=0.1)}]
    assert f"{answer['paper']:,}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--alpha", "1", "alpha"),
        ("--delta", "nan", "delta"),
        ("--epsilon", "0", "epsilon"),
        ("--epsilon", "1e-200", "epsilon"),
        ("--channels", "0", "channels"),
        ("--loss-rate", "2", "loss_rate"),
    ],
)
def test_the_samples_command_names_a_bad_value(option, value, cause, capsys):
    assert main(["samples", option, value]) == 2
    assert cause in capsys.readouterr().err
