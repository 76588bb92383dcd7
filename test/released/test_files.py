"""Every file that a release stored still opens whole, and today's results keep its keys."""

import json
import shutil
import sys

import pytest
import yaml
from rosbags.rosbag2 import Reader

from risk_eval.cli import main
from risk_planner.migration import RETIRED
from risk_planner.parameter_file import load_parameters
from risk_planner.prediction.profile_file import DEFAULT_FILE, read_profile
from risk_planner.ros.parameter_file import Parameters

OPENED = {
    *("interface.txt", "drive", "replay.json", "summary.json", "bench.json", "store"),
    *("planner.yaml", "pilot.npz", "cppo.npz"),
}
FIRST_RELEASE = "d9d88e4"
KEYED_BY_DATA = ("actions", "fallback_reasons", "setups")
QUICK = ("--set", "rollout_budget=64")


def read(path):
    return json.loads(path.read_text())


def keys(value, path=()):
    """Return the path of every key. The items of a list share one, as do those named by data."""
    if isinstance(value, dict) and path and path[-1] in KEYED_BY_DATA:
        value = list(value.values())
    if isinstance(value, list):
        return {key for item in value for key in keys(item, (*path, "*"))}
    if isinstance(value, dict):
        inner = (key for name, item in value.items() for key in keys(item, (*path, name)))
        return {*((*path, name) for name in value), *inner}
    return set()


@pytest.fixture
def run(tmp_path):
    """Run a command, check its exit code, and return its JSON result."""

    def run(*words, codes=(0,)):
        (output := tmp_path / "result.json").unlink(missing_ok=True)
        assert main([*map(str, words), "--json", str(output)]) in codes
        return read(output) if output.exists() else None

    return run


def test_no_stored_file_is_left_out_here(release):
    assert {path.name for path in release.iterdir()} <= OPENED


def test_inspect_decodes_the_whole_bag(release, run):
    result = run("inspect", release / "drive")
    with Reader(release / "drive") as reader:
        assert result["topics"] == {name: it.msgcount for name, it in reader.topics.items()}
    assert result["warnings"] == []


def test_the_bag_replays_and_the_result_keeps_its_keys(release, run, tmp_path):
    then = read(release / "replay.json")
    now = run("replay", release / "drive", "--html", tmp_path / "report.html")
    assert keys(then) - keys(now) == {("parameters", name) for name in RETIRED}
    for name in ("decisions", "fallbacks", "duration", "topics", "budget", "warnings"):
        assert now[name] == then[name]
    assert all(now["parameters"][k] == v for k, v in then["parameters"].items() if k not in RETIRED)
    assert now["comparison"]["identical"] + now["comparison"]["different"] == then["decisions"]
    for name in ("stamp", "speed", "seed", "recorded_planning_time"):
        assert [tick[name] for tick in now["ticks"]] == [tick[name] for tick in then["ticks"]]


def test_the_replay_result_serves_as_a_reference(release, run):
    """Decisions may have changed since, so the verdict may be either."""
    reference = release / "replay.json"
    now = run("replay", release / "drive", *QUICK, "--reference", reference, codes=(0, 1))
    assert now["comparison"]["identical"] + now["comparison"]["different"] == now["decisions"]
    for tick in now["ticks"]:
        assert "stamp" not in tick["differences"]
        assert "the other side" not in tick["differences"]


def test_the_parameter_file_is_taken_whole_or_migrated(release, caplog):
    stored = yaml.safe_load((release / "planner.yaml").read_text())["/**"]["ros__parameters"]
    stored = {name: value for name, value in stored.items() if name not in ("version", *RETIRED)}
    loaded = load_parameters(release / "planner.yaml")
    if release.name == FIRST_RELEASE:
        assert loaded == Parameters().updated({"radius_floor": stored["radius_floor"]})
    else:
        values = json.loads(json.dumps(loaded.values()))
        assert {name: values[name] for name in stored} == stored
    assert ("is from release 0.1" in caplog.text) == (release.name == FIRST_RELEASE)


def test_replay_takes_no_loose_threshold_from_the_parameter_file(release, run):
    result = run("replay", release / "drive", "--params", release / "planner.yaml", *QUICK)
    assert result["parameters"]["tau_collision"] == 0.05


def test_the_driver_profile_is_read_whole(release):
    stored = release.with_name(f"{release.name}-profile.json")
    assert stored.exists() == (release.name != FIRST_RELEASE)
    if stored.exists():
        styles, events, motions = read_profile(stored)
        assert [style._asdict() for style in styles] == read(stored)["styles"]
        assert events._asdict().items() >= read(stored)["events"].items()
        assert motions == read_profile(DEFAULT_FILE)[2]


@pytest.mark.parametrize(
    ("file", "parameter", "choice"),
    [
        ("pilot.npz", "pilot_file", "default_policy=pilot"),
        ("cppo.npz", "policy_file", "algorithm=cppo"),
    ],
)
def test_a_trained_network_drives(release, run, tmp_path, file, parameter, choice):
    command = ("replay", release / "drive", *QUICK, "--set", choice, "--set")
    result = run(*command, f"{parameter}={release / file}")
    assert result["fallback_reasons"] == {}

    whole = (release / file).read_bytes()
    (cut := tmp_path / file).write_bytes(whole[: len(whole) // 2])
    run(*command, f"{parameter}={cut}", codes=(2,))  # So the file is read, not passed over.


def test_bench_reads_the_stored_episodes_and_keeps_its_keys(release, run, tmp_path, capsys):
    then, store = read(release / "bench.json"), tmp_path / "store"
    (row,), seeds = then["rows"], [episode["seed"] for episode in then["episodes"]]
    command = ["bench", "--scenario", row["scenario"], "--algorithm", row["algorithm"]]
    command += ["--seeds", ",".join(map(str, seeds)), "--workers", 1, "--store", store]
    shutil.copytree(release / "store", store, copy_function=shutil.copyfile)
    for folder in (store, *filter(lambda path: path.is_dir(), store.rglob("*"))):
        folder.chmod(0o700)
    assert keys(then) - keys(run(*command)) == set()

    # Episodes of other code are rightly run again. Filed under today's code, they are read.
    stored = {read(path)["seed"]: read(path) for path in (release / "store").rglob("*.json")}
    for path in store.rglob("*.json"):
        today = read(path)
        path.write_text(json.dumps(stored[today["seed"]] | {"identity": today["identity"]}))
    capsys.readouterr()
    episodes = run(*command)["episodes"]
    assert f"0 to run, {len(stored)} found" in capsys.readouterr().err
    for episode in episodes:
        assert episode.items() >= stored[episode["seed"]]["result"].items()


def test_a_drives_summary_keeps_its_keys(release, ros_domain, start, tmp_path):
    then, summary = read(release / "summary.json"), tmp_path / "summary.json"
    words = [f"scenario:={then['episodes'][0]['scenario']}", "algorithm:=idle", "window:=false"]
    process = start(sys.executable, "-m", "risk_launch", *words, f"summary:={summary}")
    assert process.wait() == 0, process.output
    assert keys(then) - keys(read(summary)) == set()
