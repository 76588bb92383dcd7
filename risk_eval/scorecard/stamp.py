"""The commit and the hardware that published figures are stamped with."""

from __future__ import annotations

import subprocess

import joblib

from risk_eval.bench.versions import machine
from risk_planner.core.errors import InputError

SOURCE = ("risk_planner", "sim_bridge", "risk_eval", "msg", "config", "test/cases")
"""The folders on which the figures depend."""


def clean_commit() -> str:
    """Return the commit that is checked out, unless the source differs from it."""
    commit = _git("rev-parse", "--short", "HEAD")
    check_source(commit)
    return commit


def check_source(commit: str) -> None:
    changed = _git("diff", "--name-only", commit, "--", *SOURCE).splitlines()
    changed += _git("ls-files", "--others", "--exclude-standard", "--", *SOURCE).splitlines()
    if changed:
        raise InputError(
            f"the source differs from commit {commit}, so --full cannot stamp its figures; "
            f"commit or undo the changes to {', '.join(changed)}"
        )


def hardware() -> str:
    return f"{machine()} with {joblib.cpu_count()} cores"


def _git(*words: str) -> str:
    finished = subprocess.run(["git", *words], capture_output=True, text=True, check=False)
    if finished.returncode:
        raise InputError(f"--full needs a git checkout: {finished.stderr.strip()}")
    return finished.stdout.strip()
