"""The error and coverage of predicted positions."""

import numpy as np
import pytest

from risk_eval.fitting.positions import accuracy_of
from risk_eval.fitting.samples import Sample


@pytest.mark.parametrize(("spread", "covered"), [(1.0, 0.9), (0.5, 0.6)])
def test_only_an_honest_spread_covers_as_many_as_it_claims(spread, covered):
    random = np.random.default_rng(0)
    misses = random.normal(0, spread, (2000, 64, 1, 2)) - random.normal(0, 1, (2000, 1, 1, 2))
    sample = Sample(np.zeros(0), np.zeros(0), {(0.0, i): miss for i, miss in enumerate(misses)})
    accuracy = accuracy_of([[sample, sample]])
    assert accuracy.predictions == 2000
    assert accuracy.covered == pytest.approx([covered], abs=0.025)
    assert accuracy.mean_error == pytest.approx([np.sqrt(np.pi / 2)], rel=0.05)
