"""Running a suite, and what is kept of it."""

from __future__ import annotations

import contextlib
import glob
import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from risk_eval.scorecard.suites import DATA, Suite
from risk_planner.core.errors import InputError
from sim_bridge.simulator import REFERENCES


class MissingDataError(InputError):
    """A suite's public data is not there."""


@dataclass
class Score:
    """A suite's result. A reference's figures are kept, but not its drives."""

    commands: list[str] = field(default_factory=list)
    figures: dict[str, dict[str, str]] = field(default_factory=dict)
    """The cells of each campaign and algorithm."""
    failures: dict[str, str] = field(default_factory=dict)
    """What went wrong in each failed drive, by the drive's name."""
    passes: list[str] = field(default_factory=list)
    """The names of the other drives."""
    tables: list[str] = field(default_factory=list)
    """What `bench` printed for each campaign."""

    def stored(self) -> dict[str, Any]:
        return {"commands": self.commands, "figures": self.figures, "failures": self.failures}


def run_suite(suite: Suite, is_full: bool, data: Path, options: Sequence[str] = ()) -> Score:
    """Run each campaign as a user would. `options` are more of `bench`'s, such as its store."""
    commands = [campaign.words(is_full) for campaign in suite.campaigns]
    expanded = [[path for word in words for path in _expand(word, data)] for words in commands]
    score = Score([f"risk-planner bench {' '.join(words)}" for words in commands])
    for campaign, words in zip(suite.campaigns, expanded, strict=True):
        tables, report = _bench([*words, *options])
        score.tables.append(tables)
        _add_figures(score, campaign.label, report, {**suite.figures, **campaign.figures})
        _add_drives(score, campaign.label if len(commands) > 1 else "", report)
    return score


def _expand(word: str, data: Path) -> list[str]:
    if not word.startswith(DATA):
        return [word]
    pattern = word.removeprefix(DATA)
    if not (names := sorted(glob.glob(pattern, root_dir=data))):
        raise MissingDataError(f"there is no {data / pattern}")
    return [str(data / name) for name in names]


def _bench(words: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """Return the tables and the JSON. A process of its own frees all that a campaign held."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.json")
        command = [sys.executable, "-m", "risk_eval.cli", "bench", *words, "--json", str(path)]
        finished = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=False)
        if finished.returncode:
            raise InputError(f"bench ended with exit code {finished.returncode}")
        return finished.stdout, json.loads(path.read_bytes())


def _add_figures(
    score: Score, label: str, report: Mapping[str, Any], templates: Mapping[str, str]
) -> None:
    # An algorithm's last row is its total, if it has more than one.
    for algorithm, row in {row["algorithm"]: row for row in report["rows"]}.items():
        failed = sum(each["algorithm"] == algorithm for each in report["incidents"])
        cells = score.figures[f"{label}, {algorithm}"] = {}
        # A figure may be None, as the median of no arrivals is. Only a reference may lack one.
        blank = (TypeError, KeyError) if algorithm in REFERENCES else (TypeError,)
        for heading, template in templates.items():
            with contextlib.suppress(*blank):
                cells[heading] = template.format(**row, failed=failed)


def _add_drives(score: Score, label: str, report: Mapping[str, Any]) -> None:
    def key(drive: Mapping[str, Any]) -> tuple[str, str, int]:
        return drive["scenario"], drive["algorithm"], drive["seed"]

    faults = {key(incident): incident["incidents"] for incident in report["incidents"]}
    for episode in report["episodes"]:
        if episode["algorithm"] in REFERENCES:
            continue
        case = episode.get("name", "")
        parts = dict.fromkeys([label, episode["scenario"], f"seed {episode['seed']}", case])
        name = ", ".join(filter(None, parts))
        if phrases := faults.get(key(episode)):
            score.failures[name] = "; ".join(each.removeprefix(f"{case}: ") for each in phrases)
        else:
            score.passes.append(name)
