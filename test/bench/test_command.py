import argparse

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

from risk_eval.bench.options import read_campaign, read_seeds
from risk_eval.commands.bench import configure
from sim_bridge.catalogues import cases

BUDGET = "--set time_budget=0 rollout_budget=64 --workers 1"


def campaign(*words):
    parser = argparse.ArgumentParser()
    configure(parser)
    return read_campaign(parser.parse_args([str(word) for word in words]))


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 5)), min_size=1))
def test_seed_ranges_are_inclusive_and_never_repeat_a_seed(spans):
    text = ", ".join(f"{low}-{low + more}" if more else str(low) for low, more in spans)
    assert read_seeds([text]) == sorted({low + n for low, more in spans for n in range(more + 1)})


def test_the_paper_preset_is_seven_algorithms_four_scenarios_and_thirty_runs():
    paper = campaign("--preset", "paper")
    assert (len(paper.algorithms), len(paper.scenarios), len(paper.seeds)) == (7, 4, 30)
    assert paper.config.thresholds[:3] == (0.2, 0.2, 0.2)


def test_options_outrank_the_file_which_outranks_the_preset(tmp_path):
    file = tmp_path / "params.yaml"
    file.write_text("planner:\n  ros__parameters:\n    tau_collision: 1\n    tau_off_road: 0.5\n")
    asked = campaign("--preset", "paper", "--params", file, "--set", "tau_collision:=3e-1")
    assert asked.config.thresholds[:3] == (0.3, 0.5, 0.2)


def test_names_may_be_listed_with_commas_in_any_case():
    asked = campaign("--algorithm", "W_MCTS,idm", "IDM", "--scenario", "Merge,highway")
    assert (asked.algorithms, asked.scenarios) == (["w-mcts", "idm"], ["merge", "highway"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--scenario roundabot", "did you mean 'roundabout'"),
        ("--scenario absent.xml", "absent.xml|commonroad"),
        ("--algorithm wmcts", "did you mean 'w-mcts'"),
        ("--algorithm cppo", "needs a --policy"),
        ("--algorithm cppo --policy absent.npz", "cannot be read"),
        ("--seeds 9-3", "rising ranges"),
        ("--seeds ,", "one or more"),
        ("--seeds 0-99999999999", "past the limit"),
        ("--set tau_colision=0.1", "did you mean 'tau_collision'"),
        ("--set alpha", "NAME=VALUE"),
        ("--sweep alpha=0.5,2", "alpha must be finite and within"),
        ("--sweep algorithm=cppo", "cannot be swept"),
        ("--stress fog", "stress must be one of"),
        ("--workers 0", "at least 1"),
        ("--workers 9999", "distort"),
    ],
)
def test_bad_input_is_refused_with_the_cause_before_anything_runs(bench, store, options, cause):
    message = bench(options, code=2)["err"]
    assert any(part in message for part in cause.split("|"))
    assert not any(store.folder.iterdir())


def test_a_sweep_gives_rows_episodes_and_figures_and_is_not_run_twice(bench, tmp_path):
    options = f"--scenario merge --algorithm w-mcts idle --seeds 0-1 --convergence {BUDGET}"
    result = bench(options, "--sweep", "tau_collision=0.1,0.9", "--figures", tmp_path)
    assert [
        (row["algorithm"], row["conditions"].get("tau_collision")) for row in result["rows"]
    ] == [
        ("w-mcts", 0.1),
        ("w-mcts", 0.9),
        ("idle", None),
    ]
    first = result["episodes"][0]
    assert first.keys() >= {"scenario", "algorithm", "seed", "steps", "crashed", "mean_speed"}
    assert len(first["statuses"]) == first["steps"]
    assert result["setups"][first["setup"]]["settings"]["tau_collision"] == 0.1
    assert result["rows"][0]["steps_to_95"] >= 32
    for name in ("curves", "convergence", "sweep_tau_collision"):
        assert imread(tmp_path / f"{name}.png").std() > 0

    part = bench(options, "--set", "tau_collision=0.9")
    assert "0 to run" in part["err"]
    assert part["rows"][0]["reward"] == result["rows"][1]["reward"]


def test_recordings_are_driven_with_each_car_as_ego_and_totalled(bench, shared_data):
    pytest.importorskip("commonroad", reason="needs the commonroad extra")
    files = [
        shared_data / "commonroad" / f"{name}_T-1.xml" for name in ("DEU_A9-3_1", "USA_US101-3_3")
    ]
    result = bench("--algorithm idle --workers 1 --scenario", *files)
    one, other, total = result["rows"]
    assert total["episodes"] == one["episodes"] + other["episodes"] == len(result["episodes"])
    assert min(one["progress"], other["progress"]) <= total["progress"]
    assert total["progress"] <= max(one["progress"], other["progress"])
    assert "Struck from behind" in result["out"]
    assert "Reward" not in result["out"]


def test_a_catalogue_is_driven_whole_unless_seeds_are_given_or_thinned():
    def seeds(*words):
        (row,) = campaign("--scenario", "ncap-crossings", "--algorithm", "idle", *words).rows()
        return [job.seed for job in row.jobs]

    everything = list(range(len(cases("ncap-crossings"))))
    assert seeds() == everything
    assert seeds("--every", 7) == everything[::7]
    assert seeds("--seeds", "3-8", "--every", 5) == [3, 8]


def test_a_folder_stands_for_its_scenarios(tmp_path):
    for name in ("b.OSM", "a.osm", "._a.osm", "notes.txt"):
        (tmp_path / name).touch()
    assert [path.name for path in campaign("--scenario", tmp_path).scenarios] == ["a.osm", "b.OSM"]
