"""Rewriting a suite's section of docs/results.md. All else on that page is left as it is."""

from __future__ import annotations

import re
import textwrap
from pathlib import Path

from risk_eval.bench.metrics.markdown import escape
from risk_eval.scorecard.changes import figures_table
from risk_eval.scorecard.scores import Score
from risk_eval.scorecard.suites import Suite
from risk_planner.core.files import write_whole

_WIDTH = 120
"""The length of the manual's lines [characters]."""


def section(name: str, suite: Suite, score: Score, commit: str, hardware: str) -> str:
    stamp = f"Measured by `scripts/scorecard --full {name}` at commit {commit}, on {hardware}."
    failures = [f"- {escape(drive)}: {escape(fault)}" for drive, fault in score.failures.items()]
    blocks = [
        f"## {suite.title}",
        textwrap.fill(f"{suite.provenance} {stamp}", _WIDTH, break_on_hyphens=False),
        "\n".join(["<!-- not run: it takes minutes -->", "```sh", *score.commands, "```"]),
        figures_table(score),
    ]
    if failures:
        blocks.append(
            _folded(f"The planner's failed drives ({len(failures)})", "\n".join(failures))
        )
    for campaign, tables in zip(suite.campaigns, score.tables, strict=True):
        blocks.append(_folded(f"All tables of {campaign.label}", _compact(tables)))
    return "\n\n".join(blocks) + "\n"


def write_section(path: Path, text: str) -> None:
    """Put `text` in place of the section that has its heading, or else at the end."""
    parts = re.split(r"^(?=## )", path.read_text("utf-8-sig"), flags=re.MULTILINE)
    headings = [part.partition("\n")[0].strip() for part in [*parts, text]]
    index = headings.index(headings[-1])
    parts[index : index + 1] = [text]
    write_whole(path, "\n".join(part.rstrip() + "\n" for part in parts if part))


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{content.strip()}\n\n</details>"


def _compact(tables: str) -> str:
    """Drop the padding, which would make large diffs, and keep titles out of the page's outline."""
    tables = re.sub(r"^### (.*)", r"**\1**", tables, flags=re.MULTILINE)
    return re.sub(r"-{4,}", "---", re.sub(r" {2,}", " ", tables))
