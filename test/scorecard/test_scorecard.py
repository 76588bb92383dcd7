"""The scorecard: its samples, what it says has changed, and the page that it writes."""

import argparse
import dataclasses
import json
import re
import subprocess
from pathlib import Path

import pytest

from risk_eval.bench.options import read_seeds
from risk_eval.commands import bench
from risk_eval.scorecard import changes, page
from risk_eval.scorecard.command import RESULTS, STORED, main
from risk_eval.scorecard.scores import Score
from risk_eval.scorecard.suites import SUITES, Campaign

PAGE = "# Results\n\nAn opening.\n\n## Hazards\n\nOld.\n\n## Speed\n\nAt commit 1234567.\n"


def git(*words):
    identity = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *identity, *words], text=True).strip()


@pytest.fixture
def scorecard(tmp_path, monkeypatch, capsys):
    """Runs in a repository of its own, on a hazard that plain MCTS fails, and its twin."""
    monkeypatch.setattr("risk_eval.scorecard.suites.ROLLOUTS", 50)
    options = "--scenario hazard-cut-in --algorithm vanilla-mcts idle --seeds 0-1"
    figures = {"Failed": "{failed}/{episodes}", "Certified": "{certified_share:.0%}"}
    suite = dataclasses.replace(
        SUITES["hazards"], campaigns=[Campaign("cut-in", options)], figures=figures
    )
    monkeypatch.setitem(SUITES, "hazards", suite)
    monkeypatch.setenv("PYTHONPATH", str(Path(bench.__file__).parents[2]), prepend=":")
    monkeypatch.chdir(tmp_path)
    for path, text in ((RESULTS, PAGE), (Path("config/planner.yaml"), "")):
        path.parent.mkdir()
        path.write_text(text)
    git("init", "--quiet")
    git("add", ".")
    git("commit", "--quiet", "--message", "Start")

    def run(words, code=0):
        exit_code = main([*words.split(), "--store", "store", "--workers", "1"])
        printed = capsys.readouterr()
        assert exit_code == code, printed
        return printed.out + printed.err

    return run


def test_a_full_run_stamps_its_section_and_a_later_one_tells_what_changed(scorecard):
    assert "1 of 2 drives fail. No run" in scorecard("hazards --full")
    text = RESULTS.read_text("utf-8")
    assert f"commit {git('rev-parse', '--short', 'HEAD')}," in " ".join(text.split())
    assert re.search(r"cut-in, idle +\| 1/2 +\| +\|", text)
    assert "Old." not in text
    assert text.startswith("# Results\n\nAn opening.\n\n## Hazards\n")
    assert text.endswith("\n\n## Speed\n\nAt commit 1234567.\n")

    stored = json.loads(STORED[True].read_text())
    before = stored["suites"]["hazards"]
    assert list(before["failures"]) == ["hazard-cut-in, seed 0"]
    before["failures"] = {"hazard-cut-in, seed 1": "crashed", "no longer driven": "crashed"}
    before["figures"]["cut-in, vanilla-mcts"]["Failed"] = "2/3"
    STORED[False].write_text(json.dumps(stored))
    printed = scorecard("hazards", code=1)
    assert "2/3 -> 1/2" in printed
    assert "NEWLY FAILS: hazard-cut-in, seed 0: cut-in: collided" in printed
    assert re.findall("newly passes: (.*)", printed) == ["hazard-cut-in, seed 1"]
    assert json.loads(STORED[False].read_text()) == stored


@pytest.mark.parametrize("name", ["planner.yaml", "new.yaml"])
def test_a_changed_source_is_not_stamped(scorecard, name):
    Path("config", name).write_text("changed")
    assert f"config/{name}" in scorecard("hazards --full", code=2)
    assert RESULTS.read_text() == PAGE


def test_a_suite_without_its_data_is_skipped_and_keeps_its_section(scorecard):
    assert "Skipped, because there is no nowhere/maps" in scorecard("errands --full --data nowhere")
    assert RESULTS.read_text() == PAGE


def test_bad_input_is_explained(scorecard):
    assert "did you mean" in scorecard("hazard", code=2)
    STORED[False].parent.mkdir()
    STORED[False].write_text("<<<<<<< HEAD")
    assert "not a stored scorecard" in scorecard("hazards", code=2)


def test_storing_one_suite_keeps_the_others(tmp_path):
    path, first, second = tmp_path / "stored.json", Score(failures={"a": "crashed"}), Score(["b"])
    changes.save_score(path, "first", first)
    changes.save_score(path, "second", second)
    assert changes.load_scores(path) == {"first": first, "second": second}


def test_a_new_section_goes_at_the_end(tmp_path):
    (path := tmp_path / "page.md").write_text(PAGE)
    page.write_section(path, "## New\n\nText.\n")
    assert path.read_text() == PAGE + "\n## New\n\nText.\n"


@pytest.mark.parametrize("name", SUITES)
def test_each_suite_has_its_section_and_keeps_to_its_seeds(name, repository):
    assert f"\n## {SUITES[name].title}\n" in (repository / RESULTS).read_text("utf-8")
    parser = argparse.ArgumentParser()
    bench.configure(parser)
    for campaign in SUITES[name].campaigns:
        quick, full = (parser.parse_args(campaign.words(each)).seeds for each in (False, True))
        assert bool(quick) == bool(full)
        if quick:
            assert max(read_seeds(quick)) < 10_000
            assert set(read_seeds(full)) <= set(range(20_000, 30_000))
