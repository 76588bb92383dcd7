import json

import numpy as np
import pytest
from matplotlib.image import imread

from risk_eval.cli import main
from risk_eval.gridworld.agent import SETTINGS, Agent, State
from risk_eval.gridworld.exact import constrained_optimum, evaluate
from risk_eval.gridworld.figures import FILES
from risk_eval.gridworld.maps import random_map
from risk_eval.gridworld.routes import default_policy
from risk_eval.gridworld.study import TAIL_AWARE
from risk_eval.gridworld.trials import Setup, run_trials
from risk_eval.gridworld.world import World
from risk_planner.config import SEARCH_ALGORITHMS

SMALL = SETTINGS.updated({"rollout_budget": 3000})
SHORT_CUT = World(("SXXG", "...."), slip=0.0, horizon=8)
RIGHT, DOWN = 1, 2


@pytest.fixture(scope="module")
def study_map():
    return Setup(World(random_map(1)), 5.0, SETTINGS, trials=200)


@pytest.mark.parametrize("algorithm", TAIL_AWARE)
def test_whole_episodes_stay_within_tau_near_the_optimum_and_bounds_hold(study_map, algorithm):
    trials = run_trials(study_map.with_search(algorithm=algorithm))
    assert trials.cvar()[0] <= 5
    assert trials.reward()[0] >= 0.9 * constrained_optimum(study_map.world, 5, 0.9).reward
    assert trials.audit == (13, 0, 0)


def test_vanilla_mcts_breaks_the_threshold(study_map):
    risk, error = run_trials(
        study_map.with_search(algorithm="vanilla-mcts", rollout_budget=3000)
    ).cvar()
    assert risk - 3 * error > 5


@pytest.mark.parametrize("algorithm", TAIL_AWARE)
def test_the_search_leaves_the_default_route_when_the_budget_says_so(algorithm):
    config = SMALL.updated({"algorithm": algorithm})
    tight, loose = (run_trials(Setup(SHORT_CUT, tau, config, trials=2)) for tau in (0.9, 4.0))
    assert (tight.costs.tolist(), loose.costs.tolist()) == ([0, 0], [2, 2])
    assert tight.rewards[0] == pytest.approx(constrained_optimum(SHORT_CUT, 0, 0.9).reward)


def test_cost_already_paid_comes_off_the_budget():
    agent = Agent(SHORT_CUT, 4.0, SMALL)
    assert [agent.choose(State(0, 1, paid)).action for paid in (0, 3)] == [RIGHT, DOWN]
    assert not agent.choose(State(0, 1, 5)).certified


def test_a_remembered_choice_is_the_one_that_planning_again_would_make():
    world = World(("S.X", "XX.", "..G"), slip=0.3, horizon=9)
    states = [State(cell, step, 1) for cell in (0, 1, 4) for step in (1, 3)]
    forwards, backwards = Agent(world, 4.0, SMALL), Agent(world, 4.0, SMALL)
    for state in reversed(states):
        backwards.choose(state)
    assert [forwards.choose(state) for state in states] == [backwards.choices[s] for s in states]


def test_the_compiled_model_is_the_world_that_the_solver_knows():
    corridor = World(("SX.XG",), slip=0.3, horizon=9)  # One move makes sense, so the plan is known.
    exact = evaluate(corridor, default_policy(corridor)[:, None])
    agent = Agent(corridor, 5.0, SMALL.updated({"rollout_budget": 50_000}), recorded_batches=1000)
    figures = agent.plan(State(0)).estimates
    assert figures.value[RIGHT] * corridor.prize[-1] == pytest.approx(exact.reward, abs=0.04)
    assert agent.audit(RIGHT, 0.3, 100_000) == pytest.approx(exact.cvar(0.9), abs=0.04)
    assert agent.audit(RIGHT, 0.0, 100) == pytest.approx(2)
    assert np.mean(agent.model.arrivals == 6) == pytest.approx(0.7**4, abs=0.015)


def test_the_audit_catches_a_wrong_model_and_the_radius_mends_it():
    setup = Setup(World(("S...G", "XXXXX"), slip=0.1, horizon=8), 4.0, SMALL, trials=300)
    trusting = run_trials(setup.with_search(algorithm="cvar-mcts"), believed_slip=0.0).audit
    robust = run_trials(setup.with_search(radius_floor=0.03), believed_slip=0.0).audit
    assert trusting.above_bound > trusting.decisions / 2
    assert robust.decisions == trusting.decisions
    assert robust.above_bound < trusting.above_bound / 2


def gridworld(tmp_path, rows, *options):
    (tmp_path / "map.txt").write_text("\n".join(rows))
    files = ["--map", str(tmp_path / "map.txt"), "--json", str(tmp_path / "out.json")]
    quick = ["--trials", "20", "--set", "rollout_budget=300", "--set", "horizon=8"]
    return main(["gridworld", *files, *quick, *options])


def test_the_command_writes_its_results_and_figures(tmp_path, capsys):
    assert gridworld(tmp_path, ["SXXG", "...."], "--out", str(tmp_path / "figures")) == 0
    result = json.loads((tmp_path / "out.json").read_text())
    assert result["tau"] == pytest.approx(0.2 * 8) == result["optimum"]["cvar"]
    assert tuple(result["algorithms"]) == SEARCH_ALGORITHMS
    assert result["algorithms"]["vanilla-mcts"]["cvar"] > result["tau"]
    assert f"{result['algorithms']['w-mcts']['reward']:.2f} +-" in capsys.readouterr().out
    assert len(result["frontier"]["w-mcts"]) == 6
    assert all(imread(tmp_path / "figures" / name).std() > 0.05 for name in FILES)


def test_a_map_with_no_feasible_policy_is_studied_and_says_so(tmp_path, capsys):
    options = ["--tau", "0.5", "--algorithm", "Vanilla_MCTS", "--out", str(tmp_path)]
    assert gridworld(tmp_path, ["XXX", "XSX", "XXG"], *options) == 0
    assert json.loads((tmp_path / "out.json").read_text())["optimum"] is None
    assert "No policy keeps the CVaR within" in capsys.readouterr().out


def test_several_seeds_give_a_result_each(tmp_path):
    options = ["--trials", "2", "--algorithm", "c-mcts", "--json", str(tmp_path / "out.json")]
    assert main(["gridworld", "--map-seed", "1,5", "--no-figures", *options]) == 0
    result = json.loads((tmp_path / "out.json").read_text())
    assert [each["map_seed"] for each in (result, *result["other_maps"])] == [1, 5]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--tau", "nan"], "--tau"),
        (["--slip", "1.5"], "slip"),
        (["--trials", "0"], "--trials"),
        (["--algorithm", "wmcts"], "did you mean 'w-mcts'"),
        (["--set", "alpha=1"], "alpha"),
        (["--set", "reserv=0"], "did you mean 'reserve'"),
        (["--set", "reserve"], "NAME=NUMBER"),
        (["--set", "threads=2"], "threads"),
        (["--map", "absent.txt"], "absent.txt"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(tmp_path, capsys, options, cause):
    assert gridworld(tmp_path, ["SG"], "--no-figures", *options) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out.json").exists()
