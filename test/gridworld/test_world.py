import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from risk_eval.gridworld.env import GridWorldHazard
from risk_eval.gridworld.exact import constrained_optimum, evaluate, unconstrained_optimum
from risk_eval.gridworld.maps import random_map, read_map
from risk_eval.gridworld.routes import default_policy
from risk_eval.gridworld.world import World
from risk_planner.core.errors import InputError

ROWS = ("S.X", "XX.", "..G")
UP, RIGHT, DOWN, LEFT = range(4)


def test_the_environment_passes_gymnasiums_checks():
    check_env(GridWorldHazard(World(ROWS), render_mode="ansi"), skip_render_check=True)


def test_hazards_cost_each_step_and_the_goal_pays_for_the_steps_left():
    env = GridWorldHazard(World(ROWS, slip=0.0, horizon=7, discount=1.0), render_mode="ansi")
    env.reset(seed=0)
    steps = [env.step(action) for action in (DOWN, LEFT, DOWN, RIGHT)]
    assert env.render() == "S.X\nXX.\n.@G"
    assert [step[4]["cost"] for step in steps] == [1, 1, 0, 0]
    observation, *rest = env.step(RIGHT)
    assert (observation.tolist(), rest) == ([8, 5, 2], [3.0, True, False, {"cost": 0}])


def test_an_episode_ends_at_the_horizon():
    env = GridWorldHazard(World(ROWS, slip=0.0, horizon=4))
    env.reset(seed=0)
    assert [env.step(UP)[3] for _ in range(4)] == [False, False, False, True]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(UP)


def test_an_unknown_action_is_refused():
    with pytest.raises(ValueError, match="not -1"):
        GridWorldHazard(World(ROWS)).step(-1)


def test_episodes_are_distributed_as_the_solver_says():
    world = World(ROWS, slip=0.3, horizon=8)
    env, policy = GridWorldHazard(world), default_policy(world)
    env.reset(seed=0)
    rewards, costs = [], []
    for _ in range(2000):
        (cell, step, cost), over = env.reset()[0], False
        while not over:
            (cell, step, cost), reward, *ends, _ = env.step(policy[cell])
            over = any(ends)
        rewards.append(world.discount ** (step - 1) * reward)
        costs.append(cost)
    exact = evaluate(world, policy[:, None])
    assert np.mean(rewards) == pytest.approx(exact.reward, abs=0.12)
    assert np.bincount(costs, minlength=9) / 2000 == pytest.approx(exact.costs, abs=0.035)


def test_a_seed_gives_one_map_on_which_the_constraint_is_feasible_and_binds():
    rows = random_map(1)
    assert rows == random_map(1) != random_map(5)
    assert (rows[0][0], rows[-1][-1]) == ("S", "G")
    fastest, best = unconstrained_optimum(World(rows)), constrained_optimum(World(rows), 5, 0.9)
    assert fastest.cvar(0.9) > 5 == pytest.approx(best.cvar(0.9))
    assert 0.9 * fastest.reward < best.reward < fastest.reward


@pytest.mark.parametrize(
    "content",
    [
        b"S.X\nXX.\n..G",
        b"\xef\xbb\xbfS.X\r\nXX.\r\n..G\r\n\r\n",
        b"\n  s . x\n  x x .\n  . . g \n",
        b"S,.,X\nX;X;.\n.\t.\tG\n",
        "S.X\nXX.\n..G\n".encode("utf-16"),
    ],
)
def test_map_files_are_read_as_people_save_them(tmp_path, content):
    (tmp_path / "map.txt").write_bytes(content)
    assert read_map(tmp_path / "map.txt") == ROWS


def test_the_start_is_the_top_left_unless_it_is_marked():
    assert (World(("..", ".G")).start, World(("..", "SG")).start) == (0, 2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\n", "empty"),
        (b"S..\n..\n..G", "ragged: row 2 has 2 cells"),
        (b"S.\n.X", "no goal"),
        (b"SG\n.G", "more than one goal"),
        (b"SS\n.G", "more than one start"),
        (b"X.\n.G", "no start"),
        (b"S.\n#G", "row 2 of the map has the unknown mark '#'"),
        (b"S" + b"." * 25 + b"G", "26 steps from the start"),
        (b"SG" + b"." * 2000, "2002 cells"),
        (b"\x89PNG", "not text"),
        pytest.param(b"." * 100_000, "too large", id="huge"),
    ],
    ids=lambda value: value if isinstance(value, str) else "map",
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "map.txt").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        World(read_map(tmp_path / "map.txt"))
