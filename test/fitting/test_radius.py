import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import wasserstein_distance

from risk_eval.fitting.radius import calibrate, shortfall
from risk_eval.fitting.radius_report import parameter_file, warnings_for
from risk_eval.fitting.samples import Sample
from risk_planner import CHANNELS, PlannerConfig
from risk_planner.parameter_file import load_parameters
from risk_planner.risk import cvar

LOSSES = st.lists(st.floats(0, 1), min_size=1, max_size=30)
RESOLUTION = 0.002


def samples(count, error, seed=0):
    """Headway losses that are larger than predicted by `error`, in situations that differ."""
    random = np.random.default_rng(seed)
    losses = np.zeros((count, 33, len(CHANNELS)))
    losses[:, :, 2] = random.uniform(0.2, 0.5, (count, 1)) + random.uniform(0, 0.2, (count, 33))
    losses[:, 0, 2] += error
    return [Sample(each[1:], each[0]) for each in losses]


@given(LOSSES, LOSSES)
def test_the_two_shortfalls_add_up_to_the_wasserstein_distance(a, b):
    total = shortfall(a, b) + shortfall(b, a)
    assert total == pytest.approx(wasserstein_distance(a, b), abs=RESOLUTION)


@given(LOSSES, LOSSES, st.floats(0.1, 0.9))
def test_the_shortfall_bounds_the_error_in_cvar(predicted, recorded, alpha):
    margin = (shortfall(predicted, recorded) + RESOLUTION) / (1 - alpha)
    assert cvar(recorded, alpha) <= cvar(predicted, alpha) + margin


def test_a_known_error_is_recovered_and_more_evidence_tightens_the_radius():
    few, many = (calibrate({"bag": samples(count, 0.1)}, 3, 0.9) for count in (30, 1000))
    assert 0.1 <= many.radius < 0.11
    assert many.radius - many.channels["headway"].shortfall < 0.005
    assert few.radius - few.channels["headway"].shortfall > 0.01


def test_a_model_that_is_too_gloomy_keeps_the_default_radius():
    calibration = calibrate({"bag": samples(300, -0.1)}, 3, 0.9)
    assert calibration.radius == PlannerConfig().radius_floor
    assert calibration.channels["headway"].distance == pytest.approx(0.1, abs=0.01)


def test_a_bag_unlike_the_others_is_not_covered_by_their_radius():
    bags = {"a": samples(200, 0, 1), "b": samples(200, 0, 2), "odd": samples(50, 0.3), "short": []}
    checks = calibrate(bags, 3, 0.9).bags
    assert [check.covered for check in checks] == [True, True, False, None]


def test_each_threshold_that_the_radius_puts_out_of_reach_is_named():
    calibration = calibrate({"bag": samples(1000, 0.02)}, 3, 0.9)
    text = " ".join(warnings_for(calibration, PlannerConfig(tau_collision=0.1, tau_headway=0.4)))
    assert "no decision can be CERTIFIED with tau_collision = 0.1" in text
    assert "tau_headway" not in text


def test_the_file_sets_the_radius_and_a_bags_name_sets_nothing(tmp_path):
    calibration = calibrate({"two\nlines: #": samples(40, 0.05)}, 3, 0.9)
    path = tmp_path / "radius.yaml"
    path.write_text(parameter_file(calibration))
    assert load_parameters(path).config == PlannerConfig(radius_floor=calibration.radius)
    assert "40 samples of 3 s" in path.read_text()
