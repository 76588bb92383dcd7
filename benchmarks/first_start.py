"""How long does a first start take, beside that of another commit, and after a comment is edited?

Each start is a process that builds a Planner. The first of each commit has an empty cache.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[1]
START = "import risk_planner as r; r.Planner(r.PlannerConfig())"


def check_out(commit: str, folder: Path) -> None:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, "risk_planner"], cwd=REPOSITORY)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def time_start(folder: Path) -> float:
    settings = {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "cache")}
    began = time.monotonic()
    subprocess.run([sys.executable, "-c", START], cwd=folder, env=os.environ | settings, check=True)
    return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="d9d88e4", metavar="COMMIT")
    against = parser.parse_args().against
    with tempfile.TemporaryDirectory() as scratch:
        old, new = Path(scratch) / "old", Path(scratch) / "new"
        check_out(against, old)
        check_out("HEAD", new)
        before, first = time_start(old), time_start(new)
        kernels = set(new.rglob("*.kernel"))
        for source in new.rglob("*.py"):
            source.write_text(f"# A comment.\n{source.read_text()}")
        again = time_start(new)
        compiled = len(set(new.rglob("*.kernel")) - kernels)
    print(f"first start: {first:.0f} s, {first / before:.2f} times the {before:.0f} s of {against}")
    print(f"with a comment added to every file: {again:.1f} s, {compiled} kernels compiled")


if __name__ == "__main__":
    main()
