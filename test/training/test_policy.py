import io
import json

import numpy as np
import pytest

from risk_planner import Action
from risk_planner.highway_env.learned_policy import Policy
from risk_planner.parameters import ParameterError

ALL = np.ones(5, bool)


def leaning(*logits):
    return Policy("cppo", ((np.zeros((5, 2)), np.array(logits, float)),), {"seed": 3})


def rewritten(policy, **arrays):
    file = io.BytesIO()
    np.savez(file, **{**np.load(io.BytesIO(policy.to_bytes())), **arrays})
    return file.getvalue()


def test_a_stored_policy_chooses_as_it_did(tmp_path):
    rng = np.random.default_rng(0)
    layers = tuple((rng.normal(size=s), 0.1 * rng.normal(size=s[0])) for s in ((8, 3), (5, 8)))
    policy = Policy("trpo-lagrange", layers, {"seed": 3})
    (tmp_path / "p").write_bytes(policy.to_bytes())
    loaded = Policy.load(tmp_path / "p")
    views = rng.normal(size=(30, 3))
    choices = [policy.choose(view, ALL) for view in views]
    assert len(set(choices)) > 1
    assert [loaded.choose(view, ALL) for view in views] == choices
    assert (loaded.algorithm, loaded.training) == ("trpo-lagrange", {"seed": 3})


def test_an_unavailable_action_counts_for_idle():
    policy = leaning(5, 0, 1, 1, 1)
    assert policy.choose(np.zeros(2), ALL) == Action.LANE_LEFT
    assert policy.choose(np.zeros(2), np.arange(5) > 0) == Action.IDLE


def test_a_view_of_another_size_is_refused():
    with pytest.raises(ValueError, match="takes 2 inputs, not 3"):
        leaning(0, 0, 0, 0, 0).choose(np.zeros(3), ALL)


GOOD = leaning(0, 0, 0, 0, 0)
NEWER = np.frombuffer(json.dumps({"version": 2}).encode(), np.uint8)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not an .npz"),
        (GOOD.to_bytes()[:200], "not a usable policy"),
        (rewritten(GOOD, header=NEWER), "has version 2"),
        (rewritten(GOOD, **{"biases.0": np.zeros(4)}), "do not fit"),
        (rewritten(GOOD, **{"biases.0": np.full(5, np.nan)}), "finite"),
        (rewritten(GOOD, **{"biases.0": np.array([{}], object)}), "allow_pickle"),
    ],
    ids=["empty", "cut short", "newer", "misshapen", "NaN", "pickled"],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "p.npz").write_bytes(content)
    with pytest.raises(ParameterError, match=cause):
        Policy.load(tmp_path / "p.npz")
