"""Finished episodes on disk, a file each, in a folder for each distinct setup."""

from __future__ import annotations

import json
import os
import re
import sys
from pathlib import Path
from typing import Any

from risk_eval.bench.jobs import Job
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json

VERSION = 1
Result = dict[str, Any]


def default_folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache) / "risk_planner" / "bench"


class Store:
    """Files appear whole or not at all, so any number of campaigns may share a store."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot store episodes in {folder}: {error.strerror}") from error

    def path(self, job: Job) -> Path:
        scenario = re.sub(r"[^\w-]", "_", job.setup.scenario)
        return self.folder / scenario / f"{job.setup.algorithm}-{job.key}" / f"{job.seed}.json"

    def save(self, job: Job, result: Result) -> None:
        content = {"identity": job.setup.identity(), "seed": job.seed, "result": result}
        write_json(self.path(job), content, VERSION)

    def load(self, job: Job) -> Result | None:
        """Return the job's result, or None if it has still to be run."""
        path = self.path(job)
        if not path.exists():
            return None
        try:
            stored = json.loads(path.read_bytes())
            version = stored["version"]
            if version == VERSION:
                if (stored["identity"], stored["seed"]) == (job.setup.identity(), job.seed):
                    return dict(stored["result"])
                raise ValueError("it holds another episode")
        except (ValueError, KeyError, TypeError) as error:
            print(f"{path} is damaged ({error}) and will be run again", file=sys.stderr)
            return None
        raise InputError(f"{path} has format version {version!r}; this release reads {VERSION}")
